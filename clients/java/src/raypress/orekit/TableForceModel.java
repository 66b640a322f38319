package raypress.orekit;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.ToDoubleFunction;
import java.util.stream.Stream;
import org.hipparchus.CalculusFieldElement;
import org.hipparchus.Field;
import org.hipparchus.geometry.euclidean.threed.FieldRotation;
import org.hipparchus.geometry.euclidean.threed.FieldVector3D;
import org.hipparchus.geometry.euclidean.threed.Rotation;
import org.hipparchus.geometry.euclidean.threed.RotationConvention;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.bodies.OneAxisEllipsoid;
import org.orekit.forces.ForceModel;
import org.orekit.forces.radiation.SolarRadiationPressure;
import org.orekit.propagation.FieldSpacecraftState;
import org.orekit.propagation.SpacecraftState;
import org.orekit.propagation.events.EventDetector;
import org.orekit.propagation.events.FieldEventDetector;
import org.orekit.time.AbsoluteDate;
import org.orekit.utils.Constants;
import org.orekit.utils.ExtendedPositionProvider;
import org.orekit.utils.PVCoordinatesProvider;
import org.orekit.utils.ParameterDriver;
import raypress.Band;
import raypress.Beam;
import raypress.Table;

/**
 * The force of sunlight, thermal recoil, antennas and optionally earthshine on a table's spacecraft.
 *
 * <p>Orekit's spacecraft frame is the table's body frame, and the mass is the state's. Temperatures are steady at
 * every state.
 */
public final class TableForceModel implements ForceModel {
    /** The name of the one parameter, which is a factor on the whole acceleration. */
    public static final String SCALE = "raypress scale";

    private static final List<Vector3D> AXES = List.of(Vector3D.PLUS_I, Vector3D.PLUS_J, Vector3D.PLUS_K);
    /** In radians, or as a share of a distance or of the sunlight. It balances rounding against a table's curvature. */
    private static final double STEP = 1e-6;
    private static final double STEP_S = 0.01;

    private final Scene scene;
    private final Shadow shadow;
    private final ParameterDriver scale = new ParameterDriver(SCALE, 1, 0.125, 0, Double.POSITIVE_INFINITY);

    private TableForceModel(Scene scene, Shadow shadow) {
        this.scene = scene;
        this.shadow = shadow;
    }

    /** Starts a model with sunlight, in the shadow of a central body. */
    public static Builder builder(Table table, ExtendedPositionProvider sun, OneAxisEllipsoid centralBody) {
        return new Builder(table, sun, centralBody);
    }

    /** Returns the driver of the factor on the whole acceleration. Select it to estimate it. */
    public ParameterDriver scale() {
        return scale;
    }

    @Override
    public List<ParameterDriver> getParametersDrivers() {
        return List.of(scale);
    }

    /** Returns false: the attitude may depend on the velocity, and Orekit would otherwise drop those derivatives. */
    @Override
    public boolean dependsOnPositionOnly() {
        return false;
    }

    @Override
    public Stream<EventDetector> getEventDetectors() {
        return Stream.concat(shadow.detectors(), ForceModel.super.getEventDetectors());
    }

    @Override
    public <T extends CalculusFieldElement<T>> Stream<FieldEventDetector<T>> getFieldEventDetectors(Field<T> field) {
        return Stream.concat(shadow.detectors(field), ForceModel.super.getFieldEventDetectors(field));
    }

    @Override
    public Vector3D acceleration(SpacecraftState state, double[] parameters) {
        Rotation toBody = state.getAttitude().getRotation();
        Scene.Moment now = scene.new Moment(state.getDate(), state.getFrame());
        Vector3D forceN = now.forceN(state.getPosition(), toBody, shadow.lit(state));
        return toBody.applyInverseTo(forceN).scalarMultiply(parameters[0] / checkedKg(state.getMass()));
    }

    /**
     * Returns the acceleration with its first derivatives by position, attitude, date, mass and the scale.
     *
     * @throws IllegalArgumentException if the field is neither Binary64 nor one of first derivatives
     */
    @Override
    public <T extends CalculusFieldElement<T>> FieldVector3D<T> acceleration(FieldSpacecraftState<T> state,
            T[] parameters) {
        SpacecraftState real = state.toSpacecraftState();
        checkedKg(real.getMass());
        AbsoluteDate date = real.getDate();
        // Not the real state's: that has been through the orbit's elements.
        Vector3D positionM = state.getPosition().toVector3D();
        FieldRotation<T> attitude = state.getAttitude().getRotation();
        Rotation toBody = attitude.toRotation();
        double lit = shadow.lit(real);
        Scene.Moment now = scene.new Moment(date, state.getFrame());

        FirstOrder<T> forceN = new FirstOrder<>(state.getMass().getField(), now.forceN(positionM, toBody, lit));
        double stepM = STEP * now.reachM(positionM);
        FieldVector3D<T> turn = turnFrom(toBody, attitude);
        for (Vector3D axis : AXES) {
            forceN.add(state.getPosition().dotProduct(axis), stepM,
                    shiftM -> now.forceN(positionM.add(shiftM, axis), toBody, lit));
            forceN.add(turn.dotProduct(axis), STEP, angle -> now.forceN(positionM, turned(toBody, axis, angle), lit));
        }
        forceN.add(state.getDate().durationFrom(date), STEP_S,
                shiftS -> scene.new Moment(date.shiftedBy(shiftS), state.getFrame()).forceN(positionM, toBody, lit));
        if (lit > 0 && lit < 1) {
            // The penumbra may be narrower than any step, so Orekit differentiates it.
            forceN.add(shadow.lit(state), Math.min(STEP, lit), more -> now.forceN(positionM, toBody, lit + more));
        }
        return attitude.applyInverseTo(forceN.result()).scalarMultiply(parameters[0].divide(state.getMass()));
    }

    private static double checkedKg(double massKg) {
        if (!(massKg > 0)) {
            throw new IllegalArgumentException("the state's mass must be positive, but is " + massKg + " kg");
        }
        return massKg;
    }

    private static Rotation turned(Rotation toBody, Vector3D axis, double angle) {
        RotationConvention convention = RotationConvention.VECTOR_OPERATOR;
        return new Rotation(axis, angle, convention).compose(toBody, convention);
    }

    /** The small rotation vector that {@link #turned} would need to make {@code attitude} of its own value. */
    private static <T extends CalculusFieldElement<T>> FieldVector3D<T> turnFrom(Rotation value,
            FieldRotation<T> attitude) {
        FieldVector3D<T> turn = FieldVector3D.getZero(attitude.getQ0().getField());
        for (Vector3D axis : AXES) {
            // Over three axes e, the sum of e x (turn x e) is twice the turn.
            turn = turn.add(0.5, FieldVector3D.crossProduct(axis, attitude.applyTo(value.applyInverseTo(axis))));
        }
        return turn;
    }

    /** The settings of a model. Each method throws an {@link IllegalArgumentException} for one that cannot hold. */
    public static final class Builder {
        private final Table table;
        private final ExtendedPositionProvider sun;
        private final OneAxisEllipsoid central;
        private final List<Consumer<SolarRadiationPressure>> occulters = new ArrayList<>();
        private final Map<String, PVCoordinatesProvider> tracked = new HashMap<>();
        private final Map<String, ToDoubleFunction<AbsoluteDate>> anglesDeg = new HashMap<>();
        private Earthshine earthshine;
        private double irradianceWM2 = Beam.SOLAR_IRRADIANCE_W_M2;
        private double visibleFraction = Band.SUNLIGHT.visibleFraction();

        private Builder(Table table, ExtendedPositionProvider sun, OneAxisEllipsoid central) {
            this.table = Objects.requireNonNull(table, "table");
            this.sun = Objects.requireNonNull(sun, "sun");
            this.central = Objects.requireNonNull(central, "centralBody");
        }

        /** Sets the irradiance of sunlight at 1 au, which is 1361 W/m^2 by default. */
        public Builder irradianceWM2(double value) {
            require(value > 0 && Double.isFinite(value), "the irradiance must be positive and finite, but is " + value);
            irradianceWM2 = value;
            return this;
        }

        /** Sets the share of sunlight that is in the visible band, which is 0.95 by default. */
        public Builder visibleFraction(double value) {
            require(value >= 0 && value <= 1, "the visible fraction must be from 0 to 1, but is " + value);
            visibleFraction = value;
            return this;
        }

        /** Adds a further sphere that can hide the Sun, such as the Moon. */
        public Builder occultingBody(ExtendedPositionProvider body, double radiusM) {
            Objects.requireNonNull(body, "body");
            require(radiusM > 0 && Double.isFinite(radiusM),
                    "the radius must be positive and finite, but is " + radiusM);
            occulters.add(model -> model.addOccultingBody(body, radiusM));
            return this;
        }

        /** Adds a further flattened body that can hide the Sun. */
        public Builder occultingBody(OneAxisEllipsoid body) {
            Objects.requireNonNull(body, "body");
            occulters.add(model -> model.addOccultingBody(body));
            return this;
        }

        /** Says where one of the table's {@linkplain Table#trackedBodies tracked bodies} is. */
        public Builder trackedBody(String name, PVCoordinatesProvider body) {
            require(table.trackedBodies().contains(name),
                    "no joint points at '" + name + "'; the table tracks " + table.trackedBodies());
            tracked.put(name, Objects.requireNonNull(body, "body"));
            return this;
        }

        /** Gives a joint's angle by date, in place of its law. */
        public Builder jointAngleDeg(String name, ToDoubleFunction<AbsoluteDate> angleDeg) {
            require(table.jointNames().contains(name),
                    "there is no joint '" + name + "'; the table has " + table.jointNames());
            anglesDeg.put(name, Objects.requireNonNull(angleDeg, "angleDeg"));
            return this;
        }

        /** Adds the central body's albedo and infrared. A table that follows its laws cannot have them. */
        public Builder earthshine(Earthshine light) {
            require(!table.followsLaws(), "the table of '" + table.name() + "' follows its pointing laws, so it holds "
                    + "for sunlight alone; build it without --follow-laws, or leave earthshine out");
            double earths = central.getEquatorialRadius() / Constants.WGS84_EARTH_EQUATORIAL_RADIUS;
            require(!light.isKnockes() || Math.abs(earths - 1) < 0.02,
                    "Knocke's model is of the Earth, but the central "
                    + "body has a radius of " + central.getEquatorialRadius() + " m; use Earthshine.uniform");
            earthshine = light;
            return this;
        }

        /** Returns a new model, with a scale of its own that starts at 1. */
        public TableForceModel build() {
            Scene scene =
                    new Scene(table, sun, central, earthshine, irradianceWM2, visibleFraction, tracked, anglesDeg);
            return new TableForceModel(scene, new Shadow(sun, central, occulters));
        }

        private static void require(boolean holds, String fault) {
            if (!holds) {
                throw new IllegalArgumentException(fault);
            }
        }
    }
}
