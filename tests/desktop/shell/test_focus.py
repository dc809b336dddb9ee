from PySide6.QtWidgets import QLineEdit, QWidget, QWidgetItem
from shiboken6 import Shiboken

from desktop.widgets.focus import controls, order_tabs
from desktop.widgets.layout import STRETCH, column, row


def nested(qtbot):
    """Made in another order than it is read in."""
    page, inner = QWidget(), QWidget()
    qtbot.addWidget(page)
    fourth, third, second, first = (QLineEdit(page) for _each in range(4))
    row(third, on=inner)
    column(row(first, STRETCH, column(second, inner)), 8, fourth, on=page)
    return page, [first, second, third, fourth]


def test_controls_are_found_in_the_order_of_reading(qtbot):
    page, inputs = nested(qtbot)
    assert list(controls(page)) == inputs


def test_ordering_tabs_leaves_no_wrapper_that_could_outlive_its_layout_item(qtbot):
    def items():
        return {id(each) for each in Shiboken.getAllValidWrappers() if isinstance(each, QWidgetItem)}

    page, _inputs = nested(qtbot)
    before = items()
    order_tabs(page)
    assert items() <= before
