package raypress;

/** The four cubic B-splines that are not zero at a position, which counts in even intervals. */
final class Knots {
    static final int COUNT = 4;

    final int first;
    private final double t;

    Knots(double position, int intervals) {
        first = Math.min(Math.max((int) position, 0), intervals - 1);
        t = position - first;
    }

    double[] weights() {
        double s = 1 - t;
        return new double[] {
            s * s * s / 6, 2.0 / 3 - t * t * (1 - t / 2), 2.0 / 3 - s * s * (1 - s / 2), t * t * t / 6,
        };
    }

    /** Per interval. */
    double[] slopes() {
        double s = 1 - t;
        return new double[] {-s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2};
    }
}
