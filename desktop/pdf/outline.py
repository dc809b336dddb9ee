"""How a form's tree is flattened for paper."""

from forms.study import Field, Group


def is_section(group: Group) -> bool:
    """Whether the group gets its own heading. Other groups' labels appear in the titles of their fields."""
    top_level = group.parent is not None and group.parent.parent is None
    return top_level and bool(group.spec.label) and not group.spec.number


def item_number(field: Field) -> str:
    """Return the field's number. The first field of a numbered group shows the group's number."""
    group = field.parent
    return field.spec.number or (group.spec.number if group and group.fields[0] is field else "")
