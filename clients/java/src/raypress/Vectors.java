package raypress;

/** Arithmetic on three doubles. Nothing here changes its arguments, except {@link #add}. */
final class Vectors {
    private Vectors() {}

    static double dot(double[] a, double[] b) {
        return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    }

    static double[] cross(double[] a, double[] b) {
        return new double[] {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
    }

    static double[] times(double factor, double[] a) {
        return new double[] {factor * a[0], factor * a[1], factor * a[2]};
    }

    static double[] plus(double[] a, double factor, double[] b) {
        return new double[] {a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]};
    }

    /** Adds a multiple of {@code values}, of any length, to {@code total} from the index {@code at}. */
    static void add(double[] total, int at, double factor, double[] values) {
        for (int i = 0; i < values.length; i++) {
            total[at + i] += factor * values[i];
        }
    }

    static double[] at(double[] row, int first) {
        return new double[] {row[first], row[first + 1], row[first + 2]};
    }

    /** The unit vector of a caller's direction, which {@code what} names in an error. */
    static double[] unit(double[] direction, String what) {
        if (direction == null || direction.length != 3) {
            throw new IllegalArgumentException(what + " must have three components");
        }
        double largest = Math.max(Math.abs(direction[0]), Math.max(Math.abs(direction[1]), Math.abs(direction[2])));
        if (largest == 0 || !Double.isFinite(largest)) {
            throw new IllegalArgumentException(what + " is " + (largest == 0 ? "zero" : "NaN or infinite"));
        }
        // Scaled first, so that no square overflows.
        double[] scaled = {direction[0] / largest, direction[1] / largest, direction[2] / largest};
        double length = Math.sqrt(dot(scaled, scaled));
        return new double[] {scaled[0] / length, scaled[1] / length, scaled[2] / length};
    }
}
