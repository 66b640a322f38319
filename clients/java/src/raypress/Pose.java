package raypress;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * A spacecraft with its joints set. Light from any direction meets the same angles. It is immutable.
 *
 * <p>Each method throws an {@link IllegalArgumentException} for a direction that is zero or not finite. If the table
 * {@linkplain Table#followsLaws follows its laws}, it does so too for light that is not from this pose's Sun.
 */
public final class Pose {
    /** Room for rounding between two vectors to the Sun. */
    private static final double SAME_RAD = 1e-12;

    private final Table table;
    private final double[] sun;
    private final double[] anglesDeg;
    private final Placement[] placements;

    Pose(Table table, double[] sun, double[] anglesDeg) {
        this.table = table;
        this.sun = sun;
        this.anglesDeg = anglesDeg;
        placements = table.linkage.placements(anglesDeg, anglesDeg.length);
    }

    /** Returns the joints' angles, in the order of {@link Table#jointNames}. */
    public double[] anglesDeg() {
        return anglesDeg.clone();
    }

    /** Returns the response to light from one direction, without heat. */
    public Response response(double[] toLight, Band band) {
        double[] direction = checked(Vectors.unit(toLight, "the direction of the light"));
        double[] shares = shares(band.visibleFraction(), 1 - band.visibleFraction());
        double[][] rows = responses(slices(), direction, shares);
        double[] total = new double[table.columns];
        for (int index = 0; index < rows.length; index++) {
            if (rows[index] != null) {
                Vectors.add(total, 0, shares[index], rows[index]);
            }
        }
        return new Response(total);
    }

    /**
     * Returns the derivative of the response's force [i] by the unit vector to the light [j], with the joints held.
     * It is zero along that vector.
     */
    public double[][] jacobianM2(double[] toLight, Band band) {
        double[] direction = checked(Vectors.unit(toLight, "the direction of the light"));
        double[] shares = shares(band.visibleFraction(), 1 - band.visibleFraction());
        double[][] total = new double[3][3];
        List<Series.Slice> slices = slices();
        for (int index = 0; index < shares.length; index++) {
            if (shares[index] == 0) {
                continue;
            }
            for (Series.Slice slice : slices) {
                slice.addJacobian(direction, index, shares[index], total);
            }
            for (Plane plane : table.planes) {
                plane.addJacobian(placement(plane.joint), direction, index, shares[index], total);
            }
        }
        for (double[] row : total) {
            Vectors.add(row, 0, -Vectors.dot(row, direction), direction);
        }
        return total;
    }

    /**
     * Returns the force, torque and steady temperatures under some beams. In the dark, give none.
     *
     * @throws IllegalStateException if a thermal node has no steady temperature, as when its heat cannot leave
     */
    public Loads loads(List<Beam> beams) {
        double[] visibleW = new double[table.columns];
        double[] infraredW = new double[table.columns];
        List<Series.Slice> slices = slices();
        for (Beam beam : beams) {
            double[][] rows = responses(slices, checked(beam.direction), shares(beam.visibleWM2, beam.infraredWM2));
            if (beam.visibleWM2 > 0) {
                Vectors.add(visibleW, 0, beam.visibleWM2, rows[0]);
            }
            if (beam.infraredWM2 > 0) {
                Vectors.add(infraredW, 0, beam.infraredWM2, rows[table.bands - 1]);
            }
        }
        double[][] emission = new double[table.network.radiators.size()][table.columns];
        for (Emission term : table.emission) {
            term.addTo(emission, anglesDeg);
        }
        HeatBalance heat = new HeatBalance(table.network, emission, absorbed(visibleW), absorbed(infraredW));
        double[] recoilW = new double[table.columns];
        for (int k = 0; k < emission.length; k++) {
            Vectors.add(recoilW, 0, heat.emittedW[k], emission[k]);
        }
        for (Antenna antenna : table.antennas) {
            antenna.addRecoil(placement(antenna.joint), recoilW);
        }
        double[] lightW = visibleW.clone();
        Vectors.add(lightW, 0, 1, infraredW);
        return new Loads(lightW, recoilW, heat.temperaturesK);
    }

    private static double[] absorbed(double[] row) {
        return Arrays.copyOfRange(row, Columns.RADIATORS, row.length);
    }

    private double[] checked(double[] direction) {
        if (table.followsLaws()) {
            double[] gap = Vectors.plus(direction, -1, sun);
            if (Vectors.dot(gap, gap) > SAME_RAD * SAME_RAD) {
                throw new IllegalArgumentException("the table of '" + table.name() + "' follows its pointing laws, so "
                        + "it holds only for light from the Sun's direction; build it without --follow-laws");
            }
        }
        return direction;
    }

    /** By stored band. A single one serves both. */
    private double[] shares(double visible, double infrared) {
        return table.bands == 1 ? new double[] {visible + infrared} : new double[] {visible, infrared};
    }

    private Placement placement(int joint) {
        return joint < 0 ? Placement.BODY : placements[joint];
    }

    private List<Series.Slice> slices() {
        List<Series.Slice> slices = new ArrayList<>();
        for (Series series : table.series) {
            if (series.countsAt(anglesDeg)) {
                slices.add(series.new Slice(anglesDeg, placement(series.frame)));
            }
        }
        return slices;
    }

    /** A row for each stored band, or null where it has no share. */
    private double[][] responses(List<Series.Slice> slices, double[] direction, double[] shares) {
        double[][] rows = new double[shares.length][];
        Arrays.setAll(rows, band -> shares[band] == 0 ? null : new double[table.columns]);
        for (Series.Slice slice : slices) {
            slice.addResponses(direction, rows);
        }
        for (Plane plane : table.planes) {
            plane.addResponses(placement(plane.joint), direction, rows);
        }
        return rows;
    }
}
