package raypress;

/** A narrow beam that leaves the spacecraft unhindered. */
final class Antenna {
    final int joint;
    private final double[] pushW;
    private final double[] centerM;

    Antenna(Cursor in, int joints) throws TableFormatException {
        joint = in.optionalIndex("the joint", joints);
        double powerW = in.nonNegative("the power");
        pushW = Vectors.times(-powerW, in.direction("the direction", true));
        centerM = in.reals("the centre", 3);
    }

    /** Adds the force and the torque, times the speed of light. */
    void addRecoil(Placement placement, double[] totalW) {
        placement.addWrench(totalW, pushW, Vectors.cross(centerM, pushW));
    }
}
