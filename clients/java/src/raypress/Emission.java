package raypress;

import java.util.List;

/** One term of the radiators' rows of emission. */
final class Emission {
    private final JointGrid grid;
    private final Coefficients coefficients;

    Emission(Cursor in, List<Joint> joints, int radiators) throws TableFormatException {
        in.require(radiators > 0, "there is no radiator to emit");
        grid = new JointGrid(in, joints);
        coefficients = in.coefficients(grid.poses() * radiators * (Columns.RADIATORS + radiators), Double.BYTES);
    }

    /** Adds to a row for each radiator. */
    void addTo(double[][] rows, double[] anglesDeg) {
        JointGrid.Blend blend = grid.at(anglesDeg);
        for (int k = 0; k < rows.length; k++) {
            blend.addTo(rows[k], coefficients, k * rows[k].length, rows.length * rows[k].length);
        }
    }
}
