package raypress.orekit;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import org.hipparchus.geometry.euclidean.threed.Rotation;
import org.hipparchus.geometry.euclidean.threed.RotationConvention;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.bodies.OneAxisEllipsoid;
import org.orekit.frames.Frame;
import org.orekit.frames.StaticTransform;
import org.orekit.time.AbsoluteDate;
import org.orekit.utils.Constants;
import org.orekit.utils.PVCoordinatesProvider;
import raypress.Beam;
import raypress.Table;

/** The lights and the targets around a spacecraft, and the force that they give. */
final class Scene {
    private final Table table;
    private final PVCoordinatesProvider sun;
    private final OneAxisEllipsoid central;
    private final Earthshine earthshine;
    private final double irradianceWM2;
    private final double visibleFraction;
    private final Map<String, PVCoordinatesProvider> tracked;
    private final Map<String, ToDoubleFunction<AbsoluteDate>> anglesDeg;

    /** {@code earthshine} may be null. */
    Scene(Table table, PVCoordinatesProvider sun, OneAxisEllipsoid central, Earthshine earthshine, double irradianceWM2,
            double visibleFraction, Map<String, PVCoordinatesProvider> tracked,
            Map<String, ToDoubleFunction<AbsoluteDate>> anglesDeg) {
        this.table = table;
        this.sun = sun;
        this.central = central;
        this.earthshine = earthshine;
        this.irradianceWM2 = irradianceWM2;
        this.visibleFraction = visibleFraction;
        this.tracked = Map.copyOf(tracked);
        this.anglesDeg = Map.copyOf(anglesDeg);
    }

    private double sunlightWM2(Vector3D toSunM) {
        double auM = Constants.IAU_2012_ASTRONOMICAL_UNIT;
        return irradianceWM2 * auM * auM / toSunM.getNormSq();
    }

    /** Reflected sunlight keeps the Sun's spectrum, and a body's own heat is all infrared. */
    private Beam beam(Vector3D direction, double solarWM2, double thermalWM2) {
        return new Beam(direction.toArray(), visibleFraction * solarWM2, (1 - visibleFraction) * solarWM2 + thermalWM2);
    }

    private double squash() {
        return 1 - central.getFlattening();
    }

    private Vector3D stretched(Vector3D pointM) {
        return Rings.stretched(pointM, central.getEquatorialRadius(), squash());
    }

    /** The scene at one date. Ephemerides and frames are asked once, however many states are then tried. */
    final class Moment {
        private final Vector3D sunM;
        private final Map<String, Vector3D> trackedM = new HashMap<>();
        private final Map<String, Double> givenDeg = new HashMap<>();
        private final StaticTransform toCentral;
        private final double season;

        Moment(AbsoluteDate date, Frame frame) {
            sunM = sun.getPosition(date, frame);
            tracked.forEach((name, body) -> trackedM.put(name, body.getPosition(date, frame)));
            anglesDeg.forEach((name, angle) -> givenDeg.put(name, angle.applyAsDouble(date)));
            toCentral = earthshine == null ? null : frame.getStaticTransformTo(central.getBodyFrame(), date);
            season = earthshine == null ? 0 : Earthshine.season(date);
        }

        /** In the spacecraft's frame. {@code lit} is the share of direct sunlight that arrives. */
        Vector3D forceN(Vector3D positionM, Rotation toBody, double lit) {
            Vector3D toSunM = toBody.applyTo(sunM.subtract(positionM));
            Map<String, double[]> toBodies = new HashMap<>();
            trackedM.forEach((name, bodyM) -> toBodies.put(name, toBody.applyTo(bodyM.subtract(positionM)).toArray()));
            List<Beam> beams = new ArrayList<>();
            if (lit > 0) {
                beams.add(beam(toSunM, lit * sunlightWM2(toSunM), 0));
            }
            if (earthshine != null) {
                addEarthshine(beams, positionM, toBody);
            }
            return new Vector3D(table.pose(toSunM.toArray(), givenDeg, toBodies).loads(beams).forceN());
        }

        private void addEarthshine(List<Beam> beams, Vector3D positionM, Rotation toBody) {
            Vector3D position = stretched(toCentral.transformPosition(positionM));
            if (!(position.getNorm() > 1)) {
                throw new IllegalArgumentException("the spacecraft is inside the central body");
            }
            Vector3D centralSunM = toCentral.transformPosition(sunM);
            Vector3D toSun = centralSunM.normalize();
            double sunlightWM2 = sunlightWM2(centralSunM);
            Rotation centralToBody =
                    toBody.compose(toCentral.getRotation().revert(), RotationConvention.VECTOR_OPERATOR);
            for (Rings.Patch patch : earthshine.rings.patches(position, stretched(centralSunM), squash())) {
                double reflected = earthshine.albedo(season, patch.sine) * Math.max(patch.normal.dotProduct(toSun), 0);
                double emitted = earthshine.emissivity(season, patch.sine) / 4;
                double unitWM2 = patch.weight * sunlightWM2;
                beams.add(beam(centralToBody.applyTo(patch.direction), reflected * unitWM2, emitted * unitWM2));
            }
        }

        /** The distance to the nearest thing that the force depends on, shadows aside. */
        double reachM(Vector3D positionM) {
            double reachM = sunM.distance(positionM);
            for (Vector3D bodyM : trackedM.values()) {
                reachM = Math.min(reachM, bodyM.distance(positionM));
            }
            if (earthshine != null) {
                double height = stretched(toCentral.transformPosition(positionM)).getNorm() - 1;
                reachM = Math.min(reachM, height * squash() * central.getEquatorialRadius());
            }
            return reachM;
        }
    }
}
