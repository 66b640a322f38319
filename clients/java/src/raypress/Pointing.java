package raypress;

import static raypress.Vectors.cross;
import static raypress.Vectors.dot;

import java.util.ArrayList;
import java.util.List;

/** The angles at which a chain of hinges turns a direction nearest to a target. Each hinge carries the next. */
final class Pointing {
    /** Cosines that are nearer than this are a tie, which the earlier pose wins. */
    private static final double TIE = 1e-11;
    /** Below this amplitude, a hinge cannot change the cosine. */
    private static final double FLAT = 1e-12;

    private Pointing() {}

    /** A joint, with its axis where the search has put it, and its given angle or NaN. */
    static final class Hinge {
        final Joint joint;
        final double[] axis;
        final double givenDeg;

        Hinge(Joint joint, double[] axis, double givenDeg) {
            this.joint = joint;
            this.axis = axis;
            this.givenDeg = givenDeg;
        }

        boolean isFree() {
            return Double.isNaN(givenDeg);
        }

        double[] turn(double angleDeg, double[] vector) {
            return Turn.about(axis, angleDeg).apply(vector);
        }
    }

    /** The cosine between a turned vector and the target is mean + amplitude cos(angle - phase). */
    private static final class Wave {
        final double mean;
        final double amplitude;
        final double phaseDeg;

        Wave(Hinge hinge, double[] vector, double[] target) {
            mean = dot(hinge.axis, vector) * dot(hinge.axis, target);
            double cosine = dot(vector, target) - mean;
            // Adding 0 turns -0 into 0, and so a half turn is always +180.
            double sine = dot(cross(hinge.axis, vector), target) + 0.0;
            amplitude = Math.sqrt(cosine * cosine + sine * sine);
            phaseDeg = amplitude > FLAT ? Math.atan2(sine, cosine) * (180 / Math.PI) : 0;
        }
    }

    static double[] aim(List<Hinge> chain, double[] pointing, double[] target) {
        double[] anglesDeg = new double[chain.size()];
        double[] local = target;
        for (int i = 0; i < anglesDeg.length; i++) {
            Hinge hinge = chain.get(i);
            Hinge child = i + 1 < anglesDeg.length ? chain.get(i + 1) : null;
            if (!hinge.isFree()) {
                anglesDeg[i] = hinge.givenDeg;
            } else if (child == null) {
                anglesDeg[i] = nearest(hinge, pointing, local);
            } else if (child.isFree()) {
                anglesDeg[i] = gimbal(hinge, child, pointing, local)[0];
            } else {
                anglesDeg[i] = nearest(hinge, child.turn(child.givenDeg, pointing), local);
            }
            if (child != null) {
                local = hinge.turn(-anglesDeg[i], local);
            }
        }
        if (chain.size() == 1 || alignment(chain, anglesDeg, pointing, target) >= 1 - TIE) {
            return anglesDeg;
        }
        return search(chain, anglesDeg, pointing, target);
    }

    private static double nearest(Hinge hinge, double[] pointing, double[] target) {
        return hinge.joint.limited(new Wave(hinge, pointing, target).phaseDeg);
    }

    /** The best pose of two free hinges, unless that has the outer one at a stop. */
    private static double[] gimbal(Hinge outer, Hinge inner, double[] pointing, double[] target) {
        Wave wave = new Wave(outer, inner.axis, target);
        double cosine = wave.amplitude > FLAT ? (dot(inner.axis, pointing) - wave.mean) / wave.amplitude : 1;
        double spreadDeg = Math.acos(Math.min(Math.max(cosine, -1), 1)) * (180 / Math.PI);
        double[] outersDeg = {
            outer.joint.limited(wave.phaseDeg + spreadDeg),
            outer.joint.limited(wave.phaseDeg - spreadDeg),
            nearest(outer, inner.turn(inner.joint.lowDeg, pointing), target),
            nearest(outer, inner.turn(inner.joint.highDeg, pointing), target),
        };
        double[] best = null;
        double bestScore = 0;
        for (double outerDeg : outersDeg) {
            double[] local = outer.turn(-outerDeg, target);
            double innerDeg = nearest(inner, pointing, local);
            double score =
                    dot(inner.turn(innerDeg, pointing), local) - 1e-14 * (Math.abs(outerDeg) + 2 * Math.abs(innerDeg));
            if (best == null || score > bestScore) {
                best = new double[] {outerDeg, innerDeg};
                bestScore = score;
            }
        }
        return best;
    }

    private static double alignment(List<Hinge> chain, double[] anglesDeg, double[] pointing, double[] target) {
        double[] turned = pointing;
        for (int i = chain.size() - 1; i >= 0; i--) {
            turned = chain.get(i).turn(anglesDeg[i], turned);
        }
        return dot(turned, target);
    }

    private static double[] best(List<Hinge> chain, double[] pointing, double[] target) {
        boolean isFree = chain.stream().allMatch(Hinge::isFree);
        if (isFree && chain.size() < 2) {
            return chain.isEmpty() ? new double[0] : new double[] {nearest(chain.get(0), pointing, target)};
        }
        double[] first = isFree && chain.size() == 2 ? gimbal(chain.get(0), chain.get(1), pointing, target) : null;
        return search(chain, first, pointing, target);
    }

    /** The earliest that ties with the best, of {@code first} if there is one, and the poses with a hinge held. */
    private static double[] search(List<Hinge> chain, double[] first, double[] pointing, double[] target) {
        List<double[]> poses = heldPoses(chain, pointing, target);
        if (first != null) {
            poses.add(0, first);
        }
        double[] cosines = new double[poses.size()];
        double largest = Double.NEGATIVE_INFINITY;
        for (int i = 0; i < cosines.length; i++) {
            cosines[i] = alignment(chain, poses.get(i), pointing, target);
            largest = Math.max(largest, cosines[i]);
        }
        int chosen = 0;
        while (cosines[chosen] < largest - TIE) {
            chosen++;
        }
        return poses.get(chosen);
    }

    /** A best pose has a hinge at a stop, or else its last two axes in one plane with the pointing. */
    private static List<double[]> heldPoses(List<Hinge> chain, double[] pointing, double[] target) {
        List<double[]> poses = new ArrayList<>();
        int last = chain.size() - 1;
        for (int i = 0; i <= last; i++) {
            if (!chain.get(i).isFree()) {
                poses.add(holding(chain, i, chain.get(i).givenDeg, pointing, target));
                return poses;
            }
        }
        if (last > 1) {
            for (int side : new int[] {1, -1}) {
                double angleDeg = nearest(chain.get(last), pointing, Vectors.times(side, chain.get(last - 1).axis));
                poses.add(holding(chain, last, angleDeg, pointing, target));
            }
        }
        // A gimbal has tried the stops of its inner hinge.
        for (int i = 0; i <= (last == 1 ? 0 : last); i++) {
            poses.add(holding(chain, i, chain.get(i).joint.lowDeg, pointing, target));
            poses.add(holding(chain, i, chain.get(i).joint.highDeg, pointing, target));
        }
        return poses;
    }

    private static double[] holding(List<Hinge> chain, int held, double angleDeg, double[] pointing, double[] target) {
        Turn turn = Turn.about(chain.get(held).axis, angleDeg);
        List<Hinge> others = new ArrayList<>(chain.subList(0, held));
        for (Hinge hinge : chain.subList(held + 1, chain.size())) {
            others.add(new Hinge(hinge.joint, turn.apply(hinge.axis), hinge.givenDeg));
        }
        double[] othersDeg = best(others, turn.apply(pointing), target);
        double[] anglesDeg = new double[chain.size()];
        for (int i = 0; i < anglesDeg.length; i++) {
            anglesDeg[i] = i == held ? angleDeg : othersDeg[i < held ? i : i - 1];
        }
        return anglesDeg;
    }
}
