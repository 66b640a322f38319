package raypress.orekit;

import java.util.ArrayList;
import java.util.List;
import org.hipparchus.analysis.integration.gauss.GaussIntegrator;
import org.hipparchus.analysis.integration.gauss.GaussIntegratorFactory;
import org.hipparchus.geometry.euclidean.threed.Vector3D;

/**
 * Rings of 6, 12, 18, ... patches about the point below the spacecraft, as raypress lays them. They lie at Gauss nodes
 * on a unit sphere, which is then flattened.
 */
final class Rings {
    /** Staggers the rings, so that the edge of a plate's view does not cut them all alike. */
    private static final double GOLDEN = 0.6180339887498949;

    /** By ring: t, from 0 at the limb to 1 below, and each patch's share of the cap. */
    private final double[] nodes;
    private final double[] shares;
    /** By ring and patch: the cosine and the sine. */
    private final double[][][] azimuths;

    /** A piece of ground, in the body's frame. */
    static final class Patch {
        /** The unit vector from the spacecraft. */
        final Vector3D direction;
        final Vector3D normal;
        /** Of the planetocentric latitude. */
        final double sine;
        /** The solid angle over pi, which is the irradiance per unit of radiosity. */
        final double weight;

        private Patch(Vector3D ground, Vector3D sight, double squash, double roundWeight) {
            Vector3D flattened = new Vector3D(sight.getX(), sight.getY(), sight.getZ() * squash);
            double shrink = 1 / flattened.getNorm();
            direction = flattened.scalarMultiply(shrink);
            normal = new Vector3D(ground.getX() * squash, ground.getY() * squash, ground.getZ()).normalize();
            sine = new Vector3D(ground.getX(), ground.getY(), ground.getZ() * squash).normalize().getZ();
            weight = roundWeight * squash * shrink * shrink * shrink;
        }
    }

    Rings(int count) {
        GaussIntegrator rule = new GaussIntegratorFactory().legendre(count);
        nodes = new double[count];
        shares = new double[count];
        azimuths = new double[count][][];
        for (int index = 0; index < count; index++) {
            int ring = index + 1;
            nodes[index] = (1 - rule.getPoint(index)) / 2;
            shares[index] = nodes[index] * rule.getWeight(index) / (6 * ring);
            azimuths[index] = new double[6 * ring][];
            for (int patch = 0; patch < 6 * ring; patch++) {
                double azimuth = (patch + ring * ring * GOLDEN % 1) * Math.PI / (3 * ring);
                azimuths[index][patch] = new double[] {Math.cos(azimuth), Math.sin(azimuth)};
            }
        }
    }

    /** A point in the space where the body is a unit sphere. {@code squash} is its polar radius over its equatorial. */
    static Vector3D stretched(Vector3D pointM, double radiusM, double squash) {
        return new Vector3D(pointM.getX() / radiusM, pointM.getY() / radiusM, pointM.getZ() / (radiusM * squash));
    }

    /** The spacecraft's position and the Sun's are {@linkplain #stretched stretched}. */
    List<Patch> patches(Vector3D position, Vector3D sun, double squash) {
        double distance = position.getNorm();
        Vector3D up = position.normalize();
        // Azimuths count from the Sun, so that the result does not depend on the frame.
        Vector3D first = across(up, sun.normalize());
        Vector3D second = up.crossProduct(first);
        double limb = Math.sqrt(1 - 1 / (distance * distance));
        double cap = 1 / (distance * distance * (1 + limb));
        List<Patch> patches = new ArrayList<>();
        for (int ring = 0; ring < nodes.length; ring++) {
            double t = nodes[ring];
            double cosine = limb + cap * t * t;
            double sine = Math.sqrt(cap * (1 - t * t) * (1 + cosine));
            // The cosine of the angle at which the light leaves the ground.
            double leaving = distance * t * Math.sqrt(cap * (cosine + limb));
            double rise = leaving * cosine + distance * sine * sine;
            double spread = sine * (distance * cosine - leaving);
            for (double[] azimuth : azimuths[ring]) {
                Vector3D aside = new Vector3D(azimuth[0], first, azimuth[1], second);
                Vector3D ground = new Vector3D(rise, up, spread, aside);
                patches.add(new Patch(ground, new Vector3D(-cosine, up, sine, aside), squash, 2 * cap * shares[ring]));
            }
        }
        return patches;
    }

    /**
     * The direction of a unit vector's part across an axis, or raypress's tangent (Duff et al. 2017) if it has none.
     */
    private static Vector3D across(Vector3D axis, Vector3D vector) {
        Vector3D part = vector.subtract(vector.dotProduct(axis), axis);
        if (part.getNorm() > 1e-9) {
            return part.normalize();
        }
        double sign = Math.copySign(1, axis.getZ());
        double factor = -sign * axis.getX() / (sign + axis.getZ());
        return new Vector3D(1 + factor * axis.getX(), factor * axis.getY(), -sign * axis.getX());
    }
}
