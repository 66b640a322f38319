package raypress;

/** The places in a row of response, or of emission. */
final class Columns {
    static final int FORCE = 0;
    static final int TORQUE = 3;
    /** The cross-section, or the emitting area. */
    static final int AREA = 6;
    /** The first of one column for each radiator. */
    static final int RADIATORS = 7;

    private Columns() {}
}
