"""The label in RViz, with its menu."""

from __future__ import annotations

from collections.abc import Callable

from interactive_markers import InteractiveMarkerServer, MenuHandler
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import InteractiveMarker, InteractiveMarkerControl, Marker

from asap.interface.data import Array, translation
from asap_nodes.arrays import pose_message

_TEXT_HEIGHT, _BUTTON = 0.035, 0.06  # m


class ReviewMenu:
    def __init__(self, node: Node, entries: dict[str, Callable[[str], object]]) -> None:
        """Each entry is called with the id of the plan whose label was clicked."""
        self._server, self._menu = InteractiveMarkerServer(node, f"{node.get_name()}/menu"), MenuHandler()
        self._shown = ""
        for title, action in entries.items():
            self._menu.insert(title, callback=lambda feedback, action=action: action(feedback.marker_name))

    def show(self, plan_id: str, frame: str, place: Array, text: str, colour: tuple[float, float, float]) -> None:
        ball = Marker(type=Marker.SPHERE, color=ColorRGBA(**dict(zip("rgb", colour)), a=1.0))
        ball.scale.x = ball.scale.y = ball.scale.z = _BUTTON
        # RViz draws a space as wide as several letters.
        label = Marker(type=Marker.TEXT_VIEW_FACING, text=text, color=ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0))
        label.scale.x, label.scale.z = _TEXT_HEIGHT / 3, _TEXT_HEIGHT
        label.pose.position.z = _BUTTON + _TEXT_HEIGHT * (text.count("\n") + 1) / 2
        control = InteractiveMarkerControl(
            name="menu", interaction_mode=InteractiveMarkerControl.MENU, always_visible=True, markers=[ball, label]
        )
        marker = InteractiveMarker(name=plan_id, pose=pose_message(translation(place)), scale=1.0, controls=[control])
        marker.header.frame_id = frame
        if self._shown not in ("", plan_id):
            self._server.erase(self._shown)
        self._shown = plan_id
        self._server.insert(marker)
        self._menu.apply(self._server, plan_id)
        self._server.applyChanges()
