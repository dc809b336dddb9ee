"""How a form's tree is flattened for paper."""

from forms.study import Field, Group


def is_section(group: Group) -> bool:
    """Any other group lends its label to the titles of its fields."""
    top_level = group.parent is not None and group.parent.parent is None
    return top_level and bool(group.spec.label) and not group.spec.number


def item_number(field: Field) -> str:
    """A numbered group's number stands at its first field."""
    group = field.parent
    return field.spec.number or (group.spec.number if group and group.fields[0] is field else "")
