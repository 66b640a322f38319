package raypress;

/** A hinge, with its limits and its pointing law. */
final class Joint {
    /** In the order of their numbers in the file. */
    enum Law { NONE, SUN, DIRECTION, BODY }

    /** Room for rounding at a stop. */
    private static final double SLACK_DEG = 1e-9;

    final String name;
    final String body;
    final int parent;
    final int driver;
    final Law law;
    final int successor;
    final boolean isFollowed;
    final double[] axis;
    final double[] originM;
    final double lowDeg;
    final double highDeg;
    final double ratio;
    final double offsetDeg;
    final double[] pointing;
    final double[] target;

    Joint(Cursor in, int index, int count) throws TableFormatException {
        name = in.text("the name");
        body = in.text("the body");
        parent = in.optionalIndex("the parent", index);
        driver = in.optionalIndex("the driver", index);
        law = Law.values()[in.integer("the law", 0, Law.values().length - 1)];
        successor = in.optionalIndex("the successor", count);
        isFollowed = in.flag("followed");
        axis = in.direction("the axis", true);
        originM = in.reals("the origin", 3);
        lowDeg = in.real("the lower stop");
        highDeg = in.real("the upper stop");
        ratio = in.real("the ratio");
        offsetDeg = in.real("the offset");
        pointing = in.direction("the pointing", law != Law.NONE);
        target = in.direction("the target", law == Law.DIRECTION);
        in.require(lowDeg <= highDeg && highDeg - lowDeg <= 360 + SLACK_DEG, "the range must rise, by 360 at most");
        in.require(body.isEmpty() != (law == Law.BODY), "a body is named if, and only if, the law tracks one");
        in.require(driver < 0 || law == Law.NONE, "a coupled joint cannot have a law");
    }

    boolean isContinuous() {
        return highDeg - lowDeg >= 360 - SLACK_DEG;
    }

    boolean isLocked() {
        return lowDeg == highDeg;
    }

    /** The same turn, within half a turn of {@code middleDeg}. */
    static double wrapped(double angleDeg, double middleDeg) {
        if (Math.abs(angleDeg - middleDeg) <= 180) {
            return angleDeg;
        }
        double rest = (angleDeg - middleDeg + 180) % 360;
        return (rest < 0 ? rest + 360 : rest) + middleDeg - 180;
    }

    double limited(double angleDeg) {
        return Math.min(Math.max(wrapped(angleDeg, (lowDeg + highDeg) / 2), lowDeg), highDeg);
    }

    /** A caller's angle, within the range. */
    double accepted(Double angleDeg) {
        if (angleDeg == null || !Double.isFinite(angleDeg)) {
            throw new IllegalArgumentException(
                    "joint '" + name + "': the angle is " + angleDeg + "; give it in degrees");
        }
        double limitedDeg = limited(angleDeg);
        if (Math.abs(wrapped(angleDeg, (lowDeg + highDeg) / 2) - limitedDeg) > SLACK_DEG) {
            throw new IllegalArgumentException("joint '" + name + "': " + angleDeg + " degrees is outside its range; "
                    + (isLocked() ? "it is fixed at " + lowDeg : "give an angle from " + lowDeg + " to " + highDeg));
        }
        return limitedDeg;
    }
}
