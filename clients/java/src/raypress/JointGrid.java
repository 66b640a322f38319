package raypress;

import java.util.List;

/** The splines along the joints, of a series or of emission. */
final class JointGrid {
    private final List<Joint> joints;
    /** By joint, and 0 where nothing depends on it. */
    private final int[] intervals;

    JointGrid(Cursor in, List<Joint> joints) throws TableFormatException {
        this.joints = joints;
        intervals = new int[joints.size()];
        for (int axis = 0; axis < intervals.length; axis++) {
            int nodes = in.integer("the number of nodes along a joint", 1, Integer.MAX_VALUE);
            if (nodes > 1) {
                in.require(nodes >= Knots.COUNT, "a joint has 2 or 3 nodes");
                in.require(!joints.get(axis).isLocked(), "a locked joint has more than one node");
                intervals[axis] = joints.get(axis).isContinuous() ? nodes : nodes - 1;
            }
        }
    }

    /** The number of combinations of the joints' coefficients. */
    double poses() {
        double poses = 1;
        for (int count : intervals) {
            poses *= count == 0 ? 1 : count + 3.0;
        }
        return poses;
    }

    Blend at(double[] anglesDeg) {
        Blend blend = new Blend(new int[1], new double[] {1});
        for (int axis = 0; axis < intervals.length; axis++) {
            if (intervals[axis] > 0) {
                Joint joint = joints.get(axis);
                double position = (anglesDeg[axis] - joint.lowDeg) * intervals[axis] / (joint.highDeg - joint.lowDeg);
                blend = blend.along(new Knots(position, intervals[axis]), intervals[axis] + 3);
            }
        }
        return blend;
    }

    /** The poses that count at some angles, and their weights. */
    static final class Blend {
        private final int[] poses;
        private final double[] weights;

        private Blend(int[] poses, double[] weights) {
            this.poses = poses;
            this.weights = weights;
        }

        private Blend along(Knots knots, int size) {
            Blend wider = new Blend(new int[Knots.COUNT * poses.length], new double[Knots.COUNT * poses.length]);
            double[] own = knots.weights();
            for (int i = 0; i < wider.poses.length; i++) {
                wider.poses[i] = poses[i / Knots.COUNT] * size + knots.first + i % Knots.COUNT;
                wider.weights[i] = weights[i / Knots.COUNT] * own[i % Knots.COUNT];
            }
            return wider;
        }

        /**
         * Adds the blend of the values that start at {@code first} in pose 0, and {@code stride} later in each next.
         */
        void addTo(double[] total, Coefficients values, int first, int stride) {
            for (int i = 0; i < poses.length; i++) {
                values.addTo(total, weights[i], first + poses[i] * stride);
            }
        }
    }
}
