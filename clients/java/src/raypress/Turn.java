package raypress;

/** A rotation matrix. */
final class Turn {
    static final Turn NONE = new Turn(new double[][] {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}});

    private final double[][] rows;

    private Turn(double[][] rows) {
        this.rows = rows;
    }

    /** Right-handed about a unit axis, by Rodrigues' formula. */
    static Turn about(double[] axis, double angleDeg) {
        double angle = angleDeg * (Math.PI / 180);
        double sine = rounded(Math.sin(angle));
        double versine = 1 - rounded(Math.cos(angle));
        double[][] skew = {{0, -axis[2], axis[1]}, {axis[2], 0, -axis[0]}, {-axis[1], axis[0], 0}};
        double[][] rows = product(skew, skew);
        for (int i = 0; i < 3; i++) {
            for (int j = 0; j < 3; j++) {
                rows[i][j] = NONE.rows[i][j] + sine * skew[i][j] + versine * rows[i][j];
            }
        }
        return new Turn(rows);
    }

    /** So that a quarter turn leaves a face exactly edge on: 1e-16 of sunlight would warm it by 0.04 K. */
    private static double rounded(double value) {
        return Math.rint(value * 1e15) / 1e15;
    }

    private static double[][] product(double[][] a, double[][] b) {
        double[][] rows = {new double[3], new double[3], new double[3]};
        for (int i = 0; i < 3; i++) {
            for (int j = 0; j < 3; j++) {
                rows[i][j] = a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j];
            }
        }
        return rows;
    }

    Turn after(Turn first) {
        return new Turn(product(rows, first.rows));
    }

    double[] apply(double[] v) {
        return new double[] {Vectors.dot(rows[0], v), Vectors.dot(rows[1], v), Vectors.dot(rows[2], v)};
    }

    double[] undo(double[] v) {
        double[] result = new double[3];
        for (int i = 0; i < 3; i++) {
            result[i] = rows[0][i] * v[0] + rows[1][i] * v[1] + rows[2][i] * v[2];
        }
        return result;
    }

    /** R M R', which is the same linear map in the turned frame. */
    double[][] applyToMap(double[][] map) {
        double[][] result = product(rows, map);
        for (int i = 0; i < 3; i++) {
            result[i] = apply(result[i]);
        }
        return result;
    }
}
