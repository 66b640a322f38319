package raypress;

import java.util.Arrays;

/** The response to one unit of light pressure. Multiply by irradiance / c for N and N m. It is immutable. */
public final class Response {
    private final double[] row;

    Response(double[] row) {
        this.row = row;
    }

    /** Returns the force. */
    public double[] forceM2() {
        return Vectors.at(row, Columns.FORCE);
    }

    /** Returns the torque about the origin. */
    public double[] torqueM3() {
        return Vectors.at(row, Columns.TORQUE);
    }

    /** Returns the area that the light sees. */
    public double crossSectionM2() {
        return row[Columns.AREA];
    }

    /** Returns the watts that each radiator absorbs per W/m^2, in the order of {@link Table#radiatorNodes}. */
    public double[] absorbingAreasM2() {
        return Arrays.copyOfRange(row, Columns.RADIATORS, row.length);
    }
}
