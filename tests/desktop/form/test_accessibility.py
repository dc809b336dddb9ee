"""What assistive software finds in a form, and what it can do there."""

from PySide6.QtGui import QAccessible, QAccessibleActionInterface

from desktop.form.controls.control import FormMode

Role, Text = QAccessible.Role, QAccessible.Text


def interface(widget):
    return QAccessible.queryAccessibleInterface(widget)


def children(widget):
    parent = interface(widget)
    return [parent.child(index) for index in range(parent.childCount())]


def seen(widget):
    return [(each.role(), each.text(Text.Name), bool(each.state().checked)) for each in children(widget)]


def act(found, name=None):
    actions = found.actionInterface()
    name = name or QAccessibleActionInterface.toggleAction()
    assert name in actions.actionNames()
    actions.doAction(name)


def test_a_choice_exposes_its_options_and_they_can_be_picked(screen):
    control = screen.at("grade")
    act(children(control)[2])
    assert (screen.value("grade"), screen.current) == ("2", "many")
    screen.press("Up", "1")
    assert (interface(control).text(Text.Name), interface(control).text(Text.Value)) == ("Grade", "1 – Some")
    assert seen(control) == [
        (Role.RadioButton, "0 = None", False),
        (Role.RadioButton, "1 = Some", True),
        (Role.RadioButton, "2 = Much", False),
    ]
    spot = screen.option("grade", "1")
    assert [each.rect().contains(spot) for each in children(control)] == [False, True, False]


def test_a_multiple_choice_exposes_check_boxes(screen):
    control = screen.at("senses")
    for index in (0, 2, 1, 0):
        act(children(control)[index])
    assert screen.value("senses") == "2;3"
    assert seen(control)[:2] == [(Role.CheckBox, "1 = Hearing", False), (Role.CheckBox, "2 = Sight", True)]
    assert children(control)[1].rect().contains(screen.option("senses", "2"))


def test_a_form_that_is_only_read_exposes_options_that_cannot_be_picked(open_form):
    screen = open_form(mode=FormMode(editable=False))
    assert all(each.state().disabled for each in children(screen.at("grade")))


def test_a_grid_exposes_rows_of_named_cells(open_form, core):
    screen = open_form(core, "motor")
    line = screen.at("fingtapl").parent()
    assert (interface(line).role(), interface(line).text(Text.Name)) == (Role.Row, "Finger taps in 5 s")
    assert [name for _role, name, _on in seen(line)] == [
        "Finger taps in 5 s: Right",
        "Finger taps in 5 s: Left",
    ]
    act(children(line)[1].child(3))
    assert screen.given() == {"fingtapl": "3"}


def test_a_log_exposes_rows_with_cells_and_actions(screen, qtbot):
    press = QAccessibleActionInterface.pressAction()
    act(children(screen.at("drugs"))[0], press)
    qtbot.waitUntil(lambda: screen.current == "drug")
    screen.answer(screen.view, "Tiapride")
    row = screen.view.control(screen.key("drugs", 1))
    assert (interface(row).role(), interface(row).text(Text.Name)) == (Role.Row, "Entry 1")
    assert interface(row).text(Text.Value) == "Name: Tiapride; Not answered: Ongoing"
    assert seen(row)[:2] == [(Role.Button, "Close this entry", False), (Role.Cell, "Name: Tiapride", False)]
    act(children(row)[0], press)
    qtbot.waitUntil(lambda: not row.is_open)
    assert seen(row)[0][1] == "Open this entry"
