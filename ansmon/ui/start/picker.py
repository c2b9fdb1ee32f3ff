"""The first page: where the signal is to come from."""

import os

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from ansmon.core.folders import recordings_folder
from ansmon.ui.preferences import Preferences
from ansmon.ui.shared.widgets import Caption, button, choice, column, row, tool_tip
from ansmon.ui.start.discovery import Discovery
from ansmon_devices.sources import serial_protocols

SOURCE = Qt.ItemDataRole.UserRole
SEARCHING = "Looking for straps. Wear yours with moist electrodes, and disconnect any phone or watch from it."
BAUD_RATES = ("9600", "19200", "38400", "57600", "115200", "230400")


class Picker(QWidget):
    chosen = Signal(str)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.discovery: Discovery | None = None
        self.problem = Caption(role="technical", wrap=True)
        self.problem.hide()
        self.scan_text = Caption(SEARCHING, "muted", wrap=True)
        self.devices = QListWidget()
        self.devices.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.devices.currentItemChanged.connect(self._show_options)
        self.devices.itemActivated.connect(self._connect)
        self.connect_button = button("Connect", self._connect)
        self.connect_button.setProperty("role", "primary")

        self.protocol = choice(
            {name: known.baud for name, known in serial_protocols().items()}, "What the board sends."
        )
        self.baud = QComboBox(editable=True)
        self.baud.addItems(BAUD_RATES)
        self.protocol.currentIndexChanged.connect(
            lambda: self.baud.setCurrentText(str(self.protocol.currentData()))
        )
        self.protocol.setCurrentText("text")
        self._serial_options = QWidget()
        self._serial_options.setLayout(row(Caption("Protocol"), self.protocol, Caption("Baud"), self.baud))

        self.demo = button("Try the demo", lambda: self._choose("sim:tilt"))
        self.open = button("Open a file…", self._ask_for_file)
        self.record = QCheckBox("Record straps and boards")
        self.record.setToolTip(tool_tip(f"Into {recordings_folder()}"))
        self.record.setChecked(preferences.record)
        self.publish = QCheckBox("Publish to an MQTT broker")
        self.publish.setChecked(preferences.publish)
        self.broker, self.monitor_id = QLineEdit(preferences.broker), QLineEdit(preferences.monitor_id)
        for field in (self.broker, self.monitor_id):
            field.setEnabled(preferences.publish)
            self.publish.toggled.connect(field.setEnabled)
        self._lay_out()
        self._show_options()
        self._timer = QTimer(self, interval=250)
        self._timer.timeout.connect(self._list_devices)

    def _lay_out(self) -> None:
        found = column(
            Caption("Your strap or board", "heading"),
            self.scan_text,
            (self.devices, 1),
            row(self._serial_options, None, self.connect_button),
        )
        others = column(
            *(Caption("No device at hand?", "heading"), self.demo),
            *(Caption("A simulated person on a tilt table.", "muted", wrap=True), Caption(), self.open),
            *(Caption("Replay a recording, a Holter file or a list of intervals.", "muted", wrap=True), None),
            *(Caption("Data", "heading"), self.record, self.publish, self.broker),
            row(Caption("Under the id"), (self.monitor_id, 1)),
        )
        halves = row((found, 2), (others, 1))
        halves.setSpacing(30)
        about = "Live sympathetic and parasympathetic indices from the heartbeat. For research: not a medical device."
        page = column(
            Caption("ansmon", "title"), Caption(about, "muted", wrap=True), self.problem, (halves, 1)
        )
        page.setSpacing(10)
        self.setLayout(row(None, (column(None, (page, 10), None), 10), None))

    def start_scan(self) -> None:
        self.discovery = Discovery()
        self._list_devices()
        self._timer.start()

    def stop_scan(self) -> None:
        self._timer.stop()
        if self.discovery:
            self.discovery.stop()

    def remember(self) -> None:
        preferences = self._preferences
        preferences.record, preferences.publish = self.record.isChecked(), self.publish.isChecked()
        preferences.broker, preferences.monitor_id = (
            self.broker.text().strip(),
            self.monitor_id.text().strip(),
        )

    def _list_devices(self) -> None:
        """Rows keep their places, so that a click never lands on a strap that has just moved there."""
        assert self.discovery
        self.scan_text.setText(self.discovery.problem or SEARCHING)
        texts = {last: f"Last used\n{last}" for last in [self._preferences.last_device] if last}
        for found in [*self.discovery.straps, *self.discovery.ports]:
            kind = "Strap" if found.source.startswith("ble:") else "Serial port"
            details = ", ".join(filter(None, [kind, found.detail, "last used" * (found.source in texts)]))
            texts[found.source] = f"{found.name}\n{details}"
        for item in map(self.devices.item, range(self.devices.count())):
            text = texts.pop(item.data(SOURCE), None)
            item.setFlags(_USABLE if text else Qt.ItemFlag.NoItemFlags)
            item.setText(text or item.text())
        for source, text in texts.items():
            QListWidgetItem(text, self.devices).setData(SOURCE, source)

    def _selected(self) -> str:
        item = self.devices.currentItem()
        return str(item.data(SOURCE)) if item else ""

    def _show_options(self) -> None:
        self.connect_button.setEnabled(bool(self._selected()))
        self._serial_options.setVisible(
            self._selected().startswith("serial:") and "?" not in self._selected()
        )

    def _connect(self) -> None:
        options = f"?protocol={self.protocol.currentText()}&baud={self.baud.currentText()}"
        self._choose(self._selected() + ("" if self._serial_options.isHidden() else options))

    def _ask_for_file(self) -> None:
        folders = (self._preferences.last_folder, str(recordings_folder()))
        dialog = QFileDialog(self, "Open a recording", next(filter(os.path.isdir, folders), ""))
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(lambda: setattr(self._preferences, "last_folder", dialog.directory().path()))
        dialog.fileSelected.connect(self._choose)
        dialog.open()

    def _choose(self, source: str) -> None:
        self.remember()
        self.chosen.emit(source)


_USABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
