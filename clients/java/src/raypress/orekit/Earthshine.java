package raypress.orekit;

import org.orekit.time.AbsoluteDate;

/**
 * The albedo and infrared of the central body. Its ground is Lambertian, and emits its emissivity times a quarter of
 * the sunlight, by day and by night. It is immutable.
 *
 * <p>With n rings, from 1 to 200, the ground in view has 3 n (n + 1) patches.
 */
public final class Earthshine {
    private static final int MAX_RINGS = 200;
    private static final double YEAR_S = 365.25 * 86400;
    /**
     * From 1981-12-22 to J2000, less TT - UTC as it has been since 2017. That gives raypress's seasons with no table
     * of leap seconds, each of which would change the albedo by 2e-8.
     */
    private static final double SOLSTICE_TO_J2000_S = 6584.5 * 86400 - 69.184;

    final Rings rings;
    /** Each has the mean, the annual term of degree 1, and the zonal term of degree 2. */
    private final double[] albedo;
    private final double[] emissivity;

    private Earthshine(double[] albedo, double[] emissivity, int rings) {
        if (rings < 1 || rings > MAX_RINGS) {
            throw new IllegalArgumentException("rings must be from 1 to " + MAX_RINGS + ", but is " + rings);
        }
        this.albedo = albedo;
        this.emissivity = emissivity;
        this.rings = new Rings(rings);
    }

    /** Returns the seasonal Earth of Knocke, Ries and Tapley (1988). The z axis of the body's frame is its pole. */
    public static Earthshine knocke(int rings) {
        return new Earthshine(new double[] {0.34, 0.10, 0.29}, new double[] {0.68, -0.07, -0.18}, rings);
    }

    /** Returns a body with one albedo and one emissivity, each from 0 to 1. */
    public static Earthshine uniform(double albedo, double emissivity, int rings) {
        if (!(albedo >= 0 && albedo <= 1 && emissivity >= 0 && emissivity <= 1)) {
            throw new IllegalArgumentException(
                    "albedo and emissivity must be from 0 to 1, but are " + albedo + " and " + emissivity);
        }
        return new Earthshine(new double[] {albedo, 0, 0}, new double[] {emissivity, 0, 0}, rings);
    }

    boolean isKnockes() {
        return albedo[1] != 0;
    }

    /** 1 at the December solstice, and -1 in June. */
    static double season(AbsoluteDate date) {
        return Math.cos(2 * Math.PI * (date.durationFrom(AbsoluteDate.J2000_EPOCH) + SOLSTICE_TO_J2000_S) / YEAR_S);
    }

    double albedo(double season, double latitudeSine) {
        return at(albedo, season, latitudeSine);
    }

    double emissivity(double season, double latitudeSine) {
        return at(emissivity, season, latitudeSine);
    }

    private static double at(double[] terms, double season, double sine) {
        return terms[0] + terms[1] * season * sine + terms[2] * (1.5 * sine * sine - 0.5);
    }
}
