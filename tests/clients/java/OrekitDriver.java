import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.hipparchus.CalculusFieldElement;
import org.hipparchus.Field;
import org.hipparchus.analysis.differentiation.DSFactory;
import org.hipparchus.analysis.differentiation.Gradient;
import org.hipparchus.geometry.euclidean.threed.FieldRotation;
import org.hipparchus.geometry.euclidean.threed.FieldVector3D;
import org.hipparchus.geometry.euclidean.threed.Rotation;
import org.hipparchus.geometry.euclidean.threed.RotationConvention;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.hipparchus.ode.nonstiff.DormandPrince853Integrator;
import org.hipparchus.optim.nonlinear.vector.leastsquares.GaussNewtonOptimizer;
import org.hipparchus.util.Binary64Field;
import org.orekit.attitudes.Attitude;
import org.orekit.attitudes.AttitudeProvider;
import org.orekit.attitudes.FieldAttitude;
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
import org.orekit.orbits.OrbitType;
import org.orekit.orbits.PositionAngleType;
import org.orekit.propagation.FieldSpacecraftState;
import org.orekit.propagation.MatricesHarvester;
import org.orekit.propagation.SpacecraftState;
import org.orekit.propagation.conversion.DormandPrince853IntegratorBuilder;
import org.orekit.propagation.conversion.NumericalPropagatorBuilder;
import org.orekit.propagation.numerical.NumericalPropagator;
import org.orekit.time.AbsoluteDate;
import org.orekit.time.FieldAbsoluteDate;
import org.orekit.time.TimeScalesFactory;
import org.orekit.utils.AbsolutePVCoordinates;
import org.orekit.utils.ExtendedPositionProvider;
import org.orekit.utils.FieldAbsolutePVCoordinates;
import org.orekit.utils.PVCoordinates;
import raypress.Table;
import raypress.orekit.Earthshine;
import raypress.orekit.TableForceModel;

/** Uses the force model as the tests ask. Positions are in GCRF, and quaternions are raypress's. */
final class OrekitDriver {
    private static final Frame GCRF = FramesFactory.getGCRF();
    /** 2024-02-10T03:00:00 UTC. */
    private static final AbsoluteDate EPOCH = new AbsoluteDate(2024, 2, 10, 3, 0, 37.0, TimeScalesFactory.getTAI());
    private static final AttitudeProvider NADIR = new LofOffset(GCRF, LOFType.LVLH_CCSDS);
    private static final double GM_M3_S2 = 3.986004418e14;
    /** Position, turn, mass, scale and date. */
    private static final int VARIABLES = 9;

    private TableForceModel model;

    /** A position at the epoch, and optionally a velocity. */
    private static final class Drifting implements ExtendedPositionProvider {
        private final double[] row;

        Drifting(double[] row) {
            this.row = Arrays.copyOf(row, 6);
        }

        @Override
        public Vector3D getPosition(AbsoluteDate date, Frame frame) {
            return GCRF.getStaticTransformTo(frame, date)
                    .transformPosition(vector(row, 0).add(date.durationFrom(EPOCH), vector(row, 3)));
        }

        @Override
        public <T extends CalculusFieldElement<T>> FieldVector3D<T> getPosition(FieldAbsoluteDate<T> date,
                Frame frame) {
            FieldVector3D<T> driftM = new FieldVector3D<>(date.durationFrom(EPOCH), vector(row, 3));
            return GCRF.getStaticTransformTo(frame, date).transformPosition(driftM.add(vector(row, 0)));
        }
    }

    public static void main(String[] arguments) throws IOException {
        Request.serve(new OrekitDriver()::handle);
    }

    private void handle(Request request) throws IOException {
        switch (request.command) {
            case "model":
                model = model(request);
                break;
            case "acceleration":
                request.put("value",
                        model.acceleration(state(request), new double[] {request.number("scale")}).toArray());
                break;
            case "gradient":
                gradient(request);
                break;
            case "field":
                int order = (int) request.number("order");
                if (order == 0) {
                    inField(request, Binary64Field.getInstance());
                } else {
                    inField(request, new DSFactory(2, order).getDerivativeField());
                }
                break;
            case "detectors":
                request.put("counts", model.getEventDetectors().count(),
                        model.getFieldEventDetectors(Binary64Field.getInstance()).count());
                break;
            case "propagate":
                propagate(request);
                break;
            case "estimate":
                estimate(request);
                break;
            default:
                throw new UnsupportedOperationException(request.command);
        }
    }

    private static Vector3D vector(double[] row, int first) {
        return new Vector3D(row[first], row[first + 1], row[first + 2]);
    }

    /** From the frame to the body. */
    private static Rotation rotation(double[] q) {
        return new Rotation(q[3], q[0], q[1], q[2], true);
    }

    private static TableForceModel model(Request request) throws IOException {
        double[] radiiM = request.numbers("radii");
        Frame fixed = new Frame(GCRF, new Transform(EPOCH, rotation(request.numbers("tilt"))), "fixed");
        TableForceModel.Builder builder = TableForceModel.builder(Table.read(Path.of(request.text("path"))),
                new Drifting(request.numbers("sun")),
                new OneAxisEllipsoid(radiiM[0], 1 - radiiM[1] / radiiM[0], fixed));
        if (request.has("uniform")) {
            double[] shares = request.numbers("uniform");
            builder.earthshine(Earthshine.uniform(shares[0], shares[1], (int) request.number("rings")));
        } else if (request.has("rings")) {
            builder.earthshine(Earthshine.knocke((int) request.number("rings")));
        }
        if (request.has("irradiance")) {
            builder.irradianceWM2(request.number("irradiance")).visibleFraction(request.number("visible"));
        }
        if (request.has("moon")) {
            double[] moon = request.numbers("moon");
            if (request.has("as_ellipsoid")) {
                Frame centred = new Frame(GCRF, new Transform(EPOCH, vector(moon, 0).negate()), "moon");
                builder.occultingBody(new OneAxisEllipsoid(moon[3], 0, centred));
            } else {
                builder.occultingBody(new Drifting(Arrays.copyOf(moon, 3)), moon[3]);
            }
        }
        request.named("body").forEach((name, row) -> builder.trackedBody(name, new Drifting(row)));
        request.named("joint").forEach(
                (name, row) -> builder.jointAngleDeg(name, date -> row[0] + row[1] * date.durationFrom(EPOCH)));
        return builder.build();
    }

    /** With {@code origin}, the same state is given in a frame that has its origin there. */
    private static SpacecraftState state(Request request) {
        Vector3D originM = request.has("origin") ? vector(request.numbers("origin"), 0) : Vector3D.ZERO;
        Frame frame =
                request.has("origin") ? new Frame(GCRF, new Transform(EPOCH, originM.negate()), "moved", true) : GCRF;
        AbsoluteDate date = EPOCH.shiftedBy(request.has("time") ? request.number("time") : 0);
        Vector3D positionM = vector(request.numbers("position"), 0).subtract(originM);
        return new SpacecraftState(new AbsolutePVCoordinates(frame, date, positionM, new Vector3D(10, 3000, 200)),
                new Attitude(date, frame, rotation(request.numbers("quaternion")), Vector3D.ZERO, Vector3D.ZERO))
                .withMass(request.number("mass"));
    }

    private static Gradient variable(int index, double value) {
        return Gradient.variable(VARIABLES, index, value);
    }

    private void gradient(Request request) {
        SpacecraftState real = state(request);
        Field<Gradient> field = variable(0, 0).getField();
        FieldAbsoluteDate<Gradient> date = new FieldAbsoluteDate<>(real.getDate(), variable(8, 0));
        FieldVector3D<Gradient> zero = FieldVector3D.getZero(field);
        FieldVector3D<Gradient> positionM =
                new FieldVector3D<>(variable(0, 0), variable(1, 0), variable(2, 0)).add(real.getPosition());
        FieldRotation<Gradient> turn = new FieldRotation<>(
                field.getOne(), variable(3, 0).divide(2), variable(4, 0).divide(2), variable(5, 0).divide(2), false);
        FieldRotation<Gradient> toBody =
                turn.compose(real.getAttitude().getRotation(), RotationConvention.VECTOR_OPERATOR);
        FieldSpacecraftState<Gradient> state = new FieldSpacecraftState<>(
                new FieldAbsolutePVCoordinates<>(real.getFrame(), date, positionM, zero.add(real.getVelocity())),
                new FieldAttitude<>(date, real.getFrame(), toBody, zero, zero)).withMass(variable(6, real.getMass()));
        FieldVector3D<Gradient> found =
                model.acceleration(state, new Gradient[] {variable(7, request.number("scale"))});
        request.put("value", found.toVector3D().toArray());
        request.put("gradient", Arrays.stream(found.toArray()).map(Gradient::getGradient).toArray(double[][]::new));
    }

    private <T extends CalculusFieldElement<T>> void inField(Request request, Field<T> field) {
        FieldSpacecraftState<T> state = new FieldSpacecraftState<>(field, state(request));
        request.put("value", model.acceleration(state, model.getParameters(field)).toVector3D().toArray());
    }

    private static Orbit orbit(Request request) {
        double[] row = request.numbers("orbit");
        return new CartesianOrbit(new PVCoordinates(vector(row, 0), vector(row, 3)), GCRF, EPOCH, GM_M3_S2);
    }

    private static void putOrbit(Request request, SpacecraftState state) {
        request.put("orbit", new double[][] {state.getPosition().toArray(), state.getVelocity().toArray()});
    }

    private void propagate(Request request) {
        double stepS = request.number("step");
        NumericalPropagator propagator =
                new NumericalPropagator(new DormandPrince853Integrator(1e-6, stepS, 1e-9, 1e-13), NADIR);
        Orbit orbit = orbit(request);
        propagator.setOrbitType(OrbitType.CARTESIAN);
        propagator.setInitialState(
                new SpacecraftState(orbit, NADIR.getAttitude(orbit, EPOCH, GCRF)).withMass(request.number("mass")));
        model.scale().setValue(request.number("scale"));
        model.scale().setSelected(true);
        propagator.addForceModel(model);
        MatricesHarvester harvester =
                request.has("matrices") ? propagator.setupMatricesComputation("matrices", null, null) : null;
        SpacecraftState last = propagator.propagate(EPOCH.shiftedBy(request.number("duration")));
        putOrbit(request, last);
        if (harvester != null) {
            request.put("transition", harvester.getStateTransitionMatrix(last).getData());
            request.put("by_scale", harvester.getParametersJacobian(last).getData());
        }
    }

    /** The steps are short, because the integrator underrates its error at the kinks of the force. */
    private void estimate(Request request) {
        NumericalPropagatorBuilder builder = new NumericalPropagatorBuilder(orbit(request),
                new DormandPrince853IntegratorBuilder(1e-6, 60, 1e-4), PositionAngleType.TRUE, 1, NADIR);
        builder.setMass(request.number("mass"));
        model.scale().setSelected(true);
        builder.addForceModel(model);
        BatchLSEstimator estimator = new BatchLSEstimator(new GaussNewtonOptimizer(), builder);
        estimator.setParametersConvergenceThreshold(1e-2);
        estimator.setMaxIterations(10);
        estimator.setMaxEvaluations(10);
        double[] timesS = request.numbers("times");
        double[] positionsM = request.numbers("positions");
        ObservableSatellite satellite = new ObservableSatellite(0);
        IntStream.range(0, timesS.length).forEach(i -> estimator.addMeasurement(
                new Position(EPOCH.shiftedBy(timesS[i]), vector(positionsM, 3 * i), 1, 1, satellite)));
        putOrbit(request, estimator.estimate()[0].getInitialState());
        request.put("scale", model.scale().getValue());
        request.put("iterations", estimator.getIterationsCount());
        request.put("rms", estimator.getOptimum().getRMS());
    }
}
