package raypress;

/** Where a joint and its parents put what hangs on it: a point x goes to {@code turn} x + {@code shiftM}. */
final class Placement {
    static final Placement BODY = new Placement(Turn.NONE, new double[3]);

    final Turn turn;
    private final double[] shiftM;

    private Placement(Turn turn, double[] shiftM) {
        this.turn = turn;
        this.shiftM = shiftM;
    }

    /** That of a joint which hangs on this frame. */
    Placement child(Joint joint, double angleDeg) {
        Turn own = Turn.about(joint.axis, angleDeg);
        return new Placement(turn.after(own), point(Vectors.plus(joint.originM, -1, own.apply(joint.originM))));
    }

    private double[] point(double[] pointM) {
        return Vectors.plus(turn.apply(pointM), 1, shiftM);
    }

    /** Adds a force and a torque of this frame to a row in the body frame. */
    void addWrench(double[] row, double[] ownForce, double[] ownTorque) {
        double[] force = turn.apply(ownForce);
        Vectors.add(row, Columns.FORCE, 1, force);
        Vectors.add(row, Columns.TORQUE, 1, Vectors.plus(turn.apply(ownTorque), 1, Vectors.cross(shiftM, force)));
    }

    /** Adds a Jacobian of this frame to one in the body frame. */
    void addJacobian(double[][] total, double weight, double[][] own) {
        double[][] turned = turn.applyToMap(own);
        for (int i = 0; i < 3; i++) {
            Vectors.add(total[i], 0, weight, turned[i]);
        }
    }
}
