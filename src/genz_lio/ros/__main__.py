"""The node's executable. With the argument `play`, it plays the node's bag instead."""

import sys

from genz_lio.errors import explanation
from genz_lio.loading import load_estimator
from genz_lio.process import abrupt_interrupt, prepare, run_and_exit


def _serve() -> None:
    import rospy

    load_estimator(rospy.loginfo)
    from genz_lio.ros.node import OdometryNode

    sys.setswitchinterval(0.001)  # the IMU's thread should not wait 5 ms for the interpreter
    node = OdometryNode()
    with abrupt_interrupt():
        node.start()
    rospy.on_shutdown(lambda: node.stop(detach=True))
    rospy.spin()


def main() -> None:
    try:
        import rospy
    except ImportError as error:
        print(f"error: ROS 1 is not available ({error}). Run scripts/setup.sh.", file=sys.stderr)
        sys.exit(2)
    rospy.init_node("genz_lio")
    try:
        if rospy.myargv()[1:] == ["play"]:
            from genz_lio.ros.player import play

            play()
        else:
            _serve()
    except (rospy.ROSInterruptException, KeyboardInterrupt):
        pass
    except Exception as error:
        if not (message := explanation(error)):
            raise
        rospy.logfatal("%s", message)
        rospy.signal_shutdown("bad input")
        sys.exit(2)
    rospy.signal_shutdown("done")


if __name__ == "__main__":
    prepare()
    run_and_exit(main)
