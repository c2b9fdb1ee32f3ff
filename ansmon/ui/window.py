"""The window: it leads from the picker, through connecting, to the dashboard, and back."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QImage, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QFileDialog, QMenu, QProgressBar, QStackedLayout, QWidget

from ansmon.core.events import Notice
from ansmon.live.alerts import Limits
from ansmon.live.assembly import Request
from ansmon.live.monitor import Consumer
from ansmon.live.mqtt.options import Publishing
from ansmon.live.shield import view_failed
from ansmon.live.source import Player
from ansmon.ui.monitor import dialogs
from ansmon.ui.monitor.dashboard import Dashboard
from ansmon.ui.monitor.launch import Launch
from ansmon.ui.preferences import Preferences
from ansmon.ui.shared import theme
from ansmon.ui.shared.widgets import Caption, button, column, row
from ansmon.ui.start.picker import Picker
from ansmon_devices.sources import SCHEMES


class Connecting(QWidget):
    def __init__(self, cancel: Callable[[], None]) -> None:
        super().__init__()
        self.title, self.progress = Caption(role="heading", wrap=True), Caption(role="muted", wrap=True)
        self.cancel = button("Cancel", cancel, "Esc")
        for label in (self.title, self.progress):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        busy = QProgressBar(maximum=0, textVisible=False)
        middle = column(None, self.title, busy, self.progress, row(None, self.cancel, None), None)
        middle.setSpacing(16)
        self.setLayout(row(None, (middle, 2), None))


class Window(QWidget):
    _noticed = Signal(str)

    def __init__(self, preferences: Preferences, views: list[Consumer]) -> None:
        super().__init__()
        self.preferences, self._views = preferences, views
        self.launch: Launch | None = None
        self.dashboard: Dashboard | None = None
        self._px = 0
        self.picker, self.connecting = Picker(preferences), Connecting(self.pick)
        self.picker.chosen.connect(self._start_chosen)
        self._pages, self.fault = QStackedLayout(), Caption(role="technical", wrap=True)
        self.fault.hide()
        self.setLayout(column(self.fault, (self._pages, 1)))
        for page in (self.picker, self.connecting):
            self._pages.addWidget(page)
        self.setContentsMargins(8, 6, 8, 6)
        self._menu = self._make_menu()
        self._noticed.connect(lambda text: self.launch and setattr(self.launch.history, "notice", text))
        self.setWindowTitle("ansmon")
        self.setMinimumSize(theme.SMALLEST.width() - 24, theme.SMALLEST.height() - 60)  # room for a frame
        self.resize(preferences.width, preferences.height)
        self._timer = QTimer(self, interval=25)
        self._timer.timeout.connect(self._follow_launch)
        self._timer.start()

    @property
    def page(self) -> QWidget | None:
        return self._pages.currentWidget()

    def pick(self, problem: str = "") -> None:
        """End any run, and show the picker."""
        self._end_run()
        self.setWindowTitle("ansmon")
        self.picker.problem.show_text(problem)
        self.picker.start_scan()
        self._pages.setCurrentWidget(self.picker)

    def start(self, request: Request) -> None:
        self._end_run()
        self.picker.stop_scan()
        busy = [one for one in (self.launch, self.picker.discovery) if one]
        request = replace(request, limits=request.limits or self.preferences.limits)
        self.launch = Launch(request, self._views, lambda: [busy.pop().wait() for _ in range(len(busy))])
        self.connecting.title.setText(request.source)
        self.connecting.progress.setText("Starting")
        self._pages.setCurrentWidget(self.connecting)

    def report(self, error: BaseException) -> None:
        """Say, once in a run, that drawing has failed: a figure that stands still must not pass for a live one."""
        if self.fault.isHidden():
            self.fault.show_text(view_failed(error))
            if self.launch and self.launch.monitor:
                self.launch.monitor.announce(Notice(view_failed(error)))

    def _start_chosen(self, source: str) -> None:
        chosen = self.preferences
        request = Request(source=source, record=None if chosen.record else False)
        self.start(
            replace(request, mqtt=Publishing(chosen.broker, chosen.monitor_id)) if chosen.publish else request
        )

    def _end_run(self) -> None:
        if self.dashboard:
            self.dashboard.wind_up()
            self._pages.removeWidget(self.dashboard)
            self.dashboard.deleteLater()
            self.dashboard = None
        if self.launch:
            self.launch.stop()
        self.fault.hide()
        self.preferences.save_soon()

    def _follow_launch(self) -> None:
        launch = self.launch
        if launch is None:
            return
        if self.page is self.picker:
            if launch.ended and launch.error:  # such as a recording that could not be completed
                self.picker.problem.show_text(str(launch.error))
        elif self.page is self.dashboard:
            if launch.error:
                launch.history.notice = f"Stopped: {launch.error}"
        elif launch.monitor and math.isfinite(launch.monitor.status.input_s):
            self._show_dashboard(launch)
        elif launch.ended:
            self.pick(str(launch.error or f"{launch.request.source} holds no signal."))
        elif launch.monitor:
            status = launch.monitor.status
            news = [status.link.text if status.link else "", launch.history.notice]
            news += [alert.text for alert in status.alerts]
            self.connecting.progress.setText("\n".join(dict.fromkeys(filter(None, news))) or "Starting")

    def _show_dashboard(self, launch: Launch) -> None:
        assert launch.monitor
        if launch.request.source.startswith(SCHEMES):
            self.preferences.last_device = launch.request.source
            self.preferences.save_soon()
        self.setWindowTitle(f"ansmon: {launch.monitor.status.title}")
        self.dashboard = Dashboard(launch.monitor, launch.history, self.preferences, self._menu)
        self.dashboard.left.connect(self.pick)
        if self.dashboard.replay:
            self.dashboard.replay.sought.connect(self._seek)
        self.dashboard.set_scale(self._px)
        self._pages.addWidget(self.dashboard)
        self._pages.setCurrentWidget(self.dashboard)
        self.dashboard.setFocus()

    def _seek(self, elapsed_s: float) -> None:
        """Every index depends on the past, so a seek plays all of it at full speed: from the start, to go back."""
        assert self.launch
        assert self.dashboard
        monitor = self.dashboard.monitor
        status, player = monitor.status, monitor.source
        assert isinstance(player, Player)
        if status.phase == "running" and elapsed_s >= status.time_s - status.start_s:
            player.skip_s = elapsed_s
        else:
            again = replace(self.launch.request, record=False, limits=monitor.limits)
            self.start(replace(again, speed=player.speed, skip_s=max(elapsed_s, 1.0), paused=player.paused))

    def _make_menu(self) -> QMenu:
        menu = QMenu(self)
        for text, key, action in [
            ("Alerts and sound…", "A", self.ask_for_alerts),
            ("Save a picture…", "Ctrl+S", self._ask_for_picture),
            (
                "Full screen",
                "F11",
                lambda: self.showNormal() if self.isFullScreen() else self.showFullScreen(),
            ),
            ("Keys", "F1", lambda: dialogs.show_keys(self)),
            ("Quit", "Ctrl+Q", self.close),
        ]:
            item = menu.addAction(text)
            item.setShortcut(key)
            item.triggered.connect(lambda _=False, action=action: action())
            self.addAction(item)
        return menu

    def ask_for_alerts(self) -> None:
        def apply(limits: Limits, sounding: bool) -> None:
            self.preferences.limits, self.preferences.sound = limits, sounding
            self.preferences.save_soon()
            if self.dashboard:
                self.dashboard.monitor.limits = limits

        limits = self.dashboard.monitor.limits if self.dashboard else self.preferences.limits
        dialogs.AlertsDialog(self, limits, self.preferences.sound, apply).show()

    def _ask_for_picture(self) -> None:
        picture = self.grab().toImage()
        dialog = QFileDialog(self, "Save a picture", self.preferences.last_folder, "PNG pictures (*.png)")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setDefaultSuffix("png")
        dialog.selectFile(time.strftime("ansmon_%Y-%m-%d_%H-%M-%S.png"))
        dialog.fileSelected.connect(
            lambda file: threading.Thread(target=self._save, args=(picture, file)).start()
        )
        dialog.open()

    def _save(self, picture: QImage, file: str) -> None:
        saved = picture.save(file)
        self._noticed.emit(
            f"Saved {file}"
            if saved
            else f"{file} cannot be written. Choose another folder, and a name in .png."
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.isFullScreen():
            self.showNormal()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if (px := theme.text_px(self.size())) != self._px:
            self._px = px
            self.setStyleSheet(theme.style_sheet(px))
            if self.dashboard:
                self.dashboard.set_scale(px)

    def closeEvent(self, event: QCloseEvent) -> None:
        """Whoever made the window then waits for `launch`."""
        if not (self.isFullScreen() or self.isMaximized()):
            self.preferences.width, self.preferences.height = self.width(), self.height()
        self._timer.stop()
        self.picker.stop_scan()
        self.picker.remember()
        self._end_run()
