import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.hipparchus.optim.nonlinear.vector.leastsquares.GaussNewtonOptimizer;
import org.orekit.attitudes.LofOffset;
import org.orekit.bodies.OneAxisEllipsoid;
import org.orekit.estimation.leastsquares.BatchLSEstimator;
import org.orekit.estimation.measurements.ObservableSatellite;
import org.orekit.estimation.measurements.Position;
import org.orekit.frames.Frame;
import org.orekit.frames.FramesFactory;
import org.orekit.frames.LOFType;
import org.orekit.frames.Transform;
import org.orekit.orbits.CartesianOrbit;
import org.orekit.orbits.Orbit;
import org.orekit.orbits.PositionAngleType;
import org.orekit.propagation.Propagator;
import org.orekit.propagation.conversion.DormandPrince853IntegratorBuilder;
import org.orekit.propagation.conversion.NumericalPropagatorBuilder;
import org.orekit.time.AbsoluteDate;
import org.orekit.utils.Constants;
import org.orekit.utils.ExtendedPositionProvider;
import org.orekit.utils.FrameAdapter;
import org.orekit.utils.PVCoordinates;
import raypress.Table;
import raypress.TableClient;
import raypress.orekit.Earthshine;
import raypress.orekit.TableForceModel;

/**
 * Simulates positions with a force that is 1.07 times the table's, and finds that factor again.
 *
 * <p>Its arguments are a table's file, or a service's URL and a table's id. It needs none of Orekit's data, so the Sun
 * stands still and the Earth does not turn.
 */
public final class EstimateScale {
    private static final Frame GCRF = FramesFactory.getGCRF();
    private static final AbsoluteDate START = AbsoluteDate.J2000_EPOCH;

    public static void main(String[] arguments) throws IOException, InterruptedException {
        Table table = arguments.length == 1
                ? Table.read(Path.of(arguments[0]))
                : new TableClient(URI.create(arguments[0]), System.getenv("RAYPRESS_API_KEY"), Duration.ofMinutes(2))
                        .fetch(arguments[1]);

        TableForceModel truth = force(table);
        truth.scale().setValue(1.07);
        Propagator flight = propagator(table, truth, 26_560e3).buildPropagator();

        TableForceModel force = force(table);
        force.scale().setSelected(true);
        BatchLSEstimator estimator =
                new BatchLSEstimator(new GaussNewtonOptimizer(), propagator(table, force, 26_560.1e3));
        estimator.setParametersConvergenceThreshold(1e-2);
        estimator.setMaxIterations(10);
        estimator.setMaxEvaluations(10);
        ObservableSatellite satellite = new ObservableSatellite(0);
        for (double timeS = 1800; timeS <= 43_200; timeS += 1800) {
            AbsoluteDate date = START.shiftedBy(timeS);
            estimator.addMeasurement(new Position(date, flight.propagate(date).getPosition(), 1, 1, satellite));
        }
        estimator.estimate();
        System.out.printf(Locale.ROOT, "The scale of %s is %.3f%n", table.name(), force.scale().getValue());
    }

    private static TableForceModel force(Table table) {
        Vector3D sunM = new Vector3D(-0.8, 0.48, 0.36).scalarMultiply(Constants.IAU_2012_ASTRONOMICAL_UNIT);
        ExtendedPositionProvider sun = new FrameAdapter(new Frame(GCRF, new Transform(START, sunM.negate()), "Sun"));
        OneAxisEllipsoid earth =
                new OneAxisEllipsoid(Constants.WGS84_EARTH_EQUATORIAL_RADIUS, Constants.WGS84_EARTH_FLATTENING, GCRF);
        return TableForceModel.builder(table, sun, earth).earthshine(Earthshine.knocke(3)).build();
    }

    /** With z to nadir and x ahead. */
    private static NumericalPropagatorBuilder propagator(Table table, TableForceModel force, double radiusM) {
        PVCoordinates start = new PVCoordinates(new Vector3D(radiusM, 0, 0), new Vector3D(0, 3100, 2325));
        Orbit orbit = new CartesianOrbit(start, GCRF, START, Constants.WGS84_EARTH_MU);
        NumericalPropagatorBuilder builder = new NumericalPropagatorBuilder(orbit,
                new DormandPrince853IntegratorBuilder(1e-6, 600, 1e-4), PositionAngleType.TRUE, 1,
                new LofOffset(GCRF, LOFType.LVLH_CCSDS));
        builder.setMass(table.massKg().orElse(1000));
        builder.addForceModel(force);
        return builder;
    }
}
