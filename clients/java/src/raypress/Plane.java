package raypress;

/** A flat face that a table keeps in closed form. */
final class Plane {
    /** A cosine that is only rounding. */
    private static final double EDGE_ON = 1e-14;

    final int joint;
    private final int radiator;
    private final double areaM2;
    private final double[] normal;
    private final double[] centerM;
    private final double[] specular;
    private final double[] lambertian;
    private final double[] absorbed;

    Plane(Cursor in, int joints, int radiators) throws TableFormatException {
        joint = in.optionalIndex("the joint", joints);
        radiator = in.optionalIndex("the radiator", radiators);
        areaM2 = in.real("the area");
        normal = in.direction("the normal", true);
        centerM = in.reals("the centre", 3);
        specular = in.reals("the specular share", 2);
        lambertian = in.reals("the Lambertian share", 2);
        absorbed = in.reals("the absorbed share", 2);
    }

    /** Adds the response of each band to its row. A band whose row is null is passed over. */
    void addResponses(Placement placement, double[] direction, double[][] totals) {
        double[] u = placement.turn.undo(direction);
        double cosine = Vectors.dot(normal, u);
        for (int band = 0; cosine > 0 && band < totals.length; band++) {
            if (totals[band] != null) {
                double seenM2 = areaM2 * cosine;
                double alongNormal = 2 * specular[band] * cosine + 2.0 / 3 * lambertian[band];
                double[] force =
                        Vectors.plus(Vectors.times(-seenM2 * (1 - specular[band]), u), -seenM2 * alongNormal, normal);
                placement.addWrench(totals[band], force, Vectors.cross(centerM, force));
                totals[band][Columns.AREA] += seenM2;
                if (radiator >= 0) {
                    totals[band][Columns.RADIATORS + radiator] += seenM2 * absorbed[band];
                }
            }
        }
    }

    /** The part along the direction is left in, for the caller to remove. */
    void addJacobian(Placement placement, double[] direction, int band, double weight, double[][] total) {
        double[] u = placement.turn.undo(direction);
        double cosine = Vectors.dot(normal, u);
        if (cosine <= -EDGE_ON) {
            return;
        }
        double lit = cosine < EDGE_ON ? 0.5 : 1;
        cosine = Math.max(cosine, 0);
        double alongLight = 1 - specular[band];
        double alongNormal = 4 * specular[band] * cosine + 2.0 / 3 * lambertian[band];
        double[][] own = new double[3][];
        for (int i = 0; i < 3; i++) {
            own[i] = Vectors.times(alongLight * u[i] + alongNormal * normal[i], normal);
            own[i][i] += alongLight * cosine;
        }
        placement.addJacobian(total, -weight * lit * areaM2, own);
    }
}
