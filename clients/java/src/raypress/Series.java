package raypress;

import java.util.List;

/** One term of a table: harmonics of the longitude, times splines in latitude and along the joints. */
final class Series {
    /** Nearer to a pole than this, dividing by the cosine of the latitude would lose too many digits. */
    private static final double POLE_RAD = 1e-7;

    final int frame;
    private final List<Bound> branch;
    private final JointGrid grid;
    private final int intervals;
    private final int bands;
    private final int columns;
    private final int terms;
    private final Coefficients coefficients;

    private static final class Bound {
        final int joint;
        final double aboveDeg;
        final double upToDeg;

        Bound(Cursor in, int joints) throws TableFormatException {
            joint = in.integer("the joint", 0, joints - 1);
            aboveDeg = in.real("the lower bound", -Double.MAX_VALUE, Double.MAX_VALUE);
            upToDeg = in.real("the upper bound", aboveDeg, Double.MAX_VALUE);
        }
    }

    Series(Cursor in, int index, List<Joint> joints, int bands, int radiators) throws TableFormatException {
        this.bands = bands;
        columns = Columns.RADIATORS + radiators;
        frame = in.optionalIndex("the frame", joints.size());
        branch = in.countedList("series " + index + ", bound", 0, bound -> new Bound(in, joints.size()));
        in.enter("series " + index);
        grid = new JointGrid(in, joints);
        intervals = in.count("the number of latitudes", 3) - 1;
        int degree = in.count("the degree", 0);
        int width = in.integer("the width", Float.BYTES, Double.BYTES);
        in.require(width == Float.BYTES || width == Double.BYTES, "the width is neither 4 nor 8");
        coefficients = in.coefficients(bands * grid.poses() * (intervals + 3.0) * columns * 2 * (degree + 1.0), width);
        terms = 2 * (degree + 1);
    }

    boolean countsAt(double[] anglesDeg) {
        for (Bound bound : branch) {
            if (!(anglesDeg[bound.joint] > bound.aboveDeg && anglesDeg[bound.joint] <= bound.upToDeg)) {
                return false;
            }
        }
        return true;
    }

    /** The series at one set of angles. It keeps the latitudes that it has blended, so it is for one thread. */
    final class Slice {
        private final JointGrid.Blend blend;
        private final Placement placement;
        private final double[][] rows = new double[bands * (intervals + 3)][];

        Slice(double[] anglesDeg, Placement placement) {
            blend = grid.at(anglesDeg);
            this.placement = placement;
        }

        private double[] row(int band, int knot) {
            int index = band * (intervals + 3) + knot;
            if (rows[index] == null) {
                int size = columns * terms;
                int stride = (intervals + 3) * size;
                rows[index] = new double[size];
                blend.addTo(rows[index], coefficients, band * (int) grid.poses() * stride + knot * size, stride);
            }
            return rows[index];
        }

        private double[] sum(int band, int firstKnot, double[] weights, double[] waves, int count) {
            double[] sums = new double[count];
            double[] a = row(band, firstKnot);
            double[] b = row(band, firstKnot + 1);
            double[] c = row(band, firstKnot + 2);
            double[] d = row(band, firstKnot + 3);
            for (int column = 0; column < count; column++) {
                double total = 0;
                for (int term = 0, at = column * terms; term < terms; term++, at++) {
                    total += waves[term]
                            * (weights[0] * a[at] + weights[1] * b[at] + weights[2] * c[at] + weights[3] * d[at]);
                }
                sums[column] = total;
            }
            return sums;
        }

        /** Adds the response of each band to its row. A band whose row is null is passed over. */
        void addResponses(double[] direction, double[][] totals) {
            double[] u = placement.turn.undo(direction);
            double across = Math.sqrt(u[0] * u[0] + u[1] * u[1]);
            Knots knots = latitude(u, across);
            double[] waves = across > 0 ? waves(u[0] / across, u[1] / across) : waves(1, 0);
            for (int band = 0; band < bands; band++) {
                if (totals[band] != null) {
                    double[] own = sum(band, knots.first, knots.weights(), waves, columns);
                    placement.addWrench(totals[band], Vectors.at(own, Columns.FORCE), Vectors.at(own, Columns.TORQUE));
                    for (int column = Columns.AREA; column < columns; column++) {
                        totals[band][column] += own[column];
                    }
                }
            }
        }

        void addJacobian(double[] direction, int band, double weight, double[][] total) {
            double[] u = placement.turn.undo(direction);
            double across = Math.sqrt(u[0] * u[0] + u[1] * u[1]);
            Knots knots = latitude(u, across);
            boolean isPolar = across < POLE_RAD;
            // Longitude is singular at a pole. There two meridians at right angles serve.
            double[][] meridians =
                    isPolar ? new double[][] {{1, 0}, {0, 1}} : new double[][] {{u[0] / across, u[1] / across}};
            double[][] own = new double[3][3];
            for (double[] meridian : meridians) {
                double[] waves = waves(meridian[0], meridian[1]);
                double[] north = {-u[2] * meridian[0], -u[2] * meridian[1], across};
                double[] east = {-meridian[1], meridian[0], 0};
                double[] northward = sum(band, knots.first, knots.slopes(), waves, 3);
                double[] eastward = sum(band, knots.first, knots.weights(), byLongitude(waves), 3);
                for (int i = 0; i < 3; i++) {
                    Vectors.add(own[i], 0, northward[i] * intervals / Math.PI, north);
                    Vectors.add(own[i], 0, isPolar ? 0 : eastward[i] / across, east);
                }
            }
            placement.addJacobian(total, weight, own);
        }
    }

    private Knots latitude(double[] u, double across) {
        return new Knots((Math.atan2(u[2], across) / Math.PI + 0.5) * intervals, intervals);
    }

    /** cos 0, sin 0, cos(longitude), sin(longitude) and so on. */
    private double[] waves(double cosine, double sine) {
        double[] waves = new double[terms];
        waves[0] = 1;
        for (int term = 2; term < terms; term += 2) {
            waves[term] = waves[term - 2] * cosine - waves[term - 1] * sine;
            waves[term + 1] = waves[term - 1] * cosine + waves[term - 2] * sine;
        }
        return waves;
    }

    private static double[] byLongitude(double[] waves) {
        double[] slopes = new double[waves.length];
        for (int n = 1; 2 * n < waves.length; n++) {
            slopes[2 * n] = -n * waves[2 * n + 1];
            slopes[2 * n + 1] = n * waves[2 * n];
        }
        return slopes;
    }
}
