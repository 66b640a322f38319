package raypress.orekit;

import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.hipparchus.CalculusFieldElement;
import org.hipparchus.Field;
import org.orekit.bodies.OneAxisEllipsoid;
import org.orekit.forces.radiation.IsotropicRadiationSingleCoefficient;
import org.orekit.forces.radiation.SolarRadiationPressure;
import org.orekit.frames.Frame;
import org.orekit.propagation.FieldSpacecraftState;
import org.orekit.propagation.SpacecraftState;
import org.orekit.propagation.events.EventDetector;
import org.orekit.propagation.events.FieldEventDetector;
import org.orekit.time.AbsoluteDate;
import org.orekit.utils.AbsolutePVCoordinates;
import org.orekit.utils.Constants;
import org.orekit.utils.ExtendedPositionProvider;
import org.orekit.utils.FieldAbsolutePVCoordinates;

/** Orekit's conical eclipses. They are part of its own force model, so this keeps one whose force is never used. */
final class Shadow {
    private final SolarRadiationPressure model;
    private final ExtendedPositionProvider sun;
    private final Frame centralFrame;

    Shadow(ExtendedPositionProvider sun, OneAxisEllipsoid central, List<Consumer<SolarRadiationPressure>> occulters) {
        model = new SolarRadiationPressure(sun, central, new IsotropicRadiationSingleCoefficient(1, 1));
        occulters.forEach(occulter -> occulter.accept(model));
        this.sun = sun;
        centralFrame = central.getBodyFrame();
    }

    /** Orekit sees no eclipse from a frame whose origin is near the Sun, so such a state moves to the body's frame. */
    private boolean isHeliocentric(AbsoluteDate date, Frame frame) {
        return sun.getPosition(date, frame).getNorm() < 10 * Constants.SUN_RADIUS;
    }

    /** The share of the Sun's light that arrives. */
    double lit(SpacecraftState state) {
        SpacecraftState seen = isHeliocentric(state.getDate(), state.getFrame())
                ? new SpacecraftState(new AbsolutePVCoordinates(centralFrame, state.getPVCoordinates(centralFrame)))
                : state;
        // Where several bodies overlap, Orekit's sum of their shares can leave the range.
        return Math.min(Math.max(model.getLightingRatio(seen), 0), 1);
    }

    <T extends CalculusFieldElement<T>> T lit(FieldSpacecraftState<T> state) {
        FieldSpacecraftState<T> seen = isHeliocentric(state.getDate().toAbsoluteDate(), state.getFrame())
                ? new FieldSpacecraftState<>(
                        new FieldAbsolutePVCoordinates<>(centralFrame, state.getPVCoordinates(centralFrame)))
                : state;
        return model.getLightingRatio(seen);
    }

    Stream<EventDetector> detectors() {
        return model.getEventDetectors();
    }

    <T extends CalculusFieldElement<T>> Stream<FieldEventDetector<T>> detectors(Field<T> field) {
        return model.getFieldEventDetectors(field);
    }
}
