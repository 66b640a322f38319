package raypress;

/** What some beams do to the spacecraft, with its heat in balance. It is immutable. */
public final class Loads {
    private static final double LIGHT_SPEED_M_S = 299_792_458;

    private final double[] lightW;
    private final double[] recoilW;
    private final double[] temperaturesK;

    Loads(double[] lightW, double[] recoilW, double[] temperaturesK) {
        this.lightW = lightW;
        this.recoilW = recoilW;
        this.temperaturesK = temperaturesK;
    }

    private static double[] overC(double[] rowW, int first) {
        return Vectors.times(1 / LIGHT_SPEED_M_S, Vectors.at(rowW, first));
    }

    /** Returns the whole force: that of the light, the thermal recoil and the antennas' thrust. */
    public double[] forceN() {
        return Vectors.plus(overC(lightW, Columns.FORCE), 1, recoilForceN());
    }

    /** Returns the whole torque about the origin. */
    public double[] torqueNM() {
        return Vectors.plus(overC(lightW, Columns.TORQUE), 1, recoilTorqueNM());
    }

    /** Returns the part of the force that is thermal recoil and the antennas' thrust. */
    public double[] recoilForceN() {
        return overC(recoilW, Columns.FORCE);
    }

    /** Returns the torque of that part about the origin. */
    public double[] recoilTorqueNM() {
        return overC(recoilW, Columns.TORQUE);
    }

    /** Returns the steady temperatures, in the order of {@link Table#nodeNames}. */
    public double[] temperaturesK() {
        return temperaturesK.clone();
    }
}
