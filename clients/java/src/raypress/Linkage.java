package raypress;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** All joints, and the rules that give each its angle. */
final class Linkage {
    /** The search for a pose takes 2 (n + 1) times as long with each hinge, and about a second with this many. */
    private static final int LONGEST_CHAIN = 7;
    /** Room for the digits of a file that lists the angles of both a coupled joint and its driver. */
    private static final double COUPLING_SLACK_DEG = 1e-3;

    final List<Joint> joints;
    final List<String> names;
    final List<String> bodies;
    final boolean isFollowed;

    Linkage(Cursor in, int count) throws TableFormatException {
        joints = in.list("joint", count, index -> new Joint(in, index, count));
        names = joints.stream().map(joint -> joint.name).collect(Collectors.toUnmodifiableList());
        bodies = joints.stream().map(joint -> joint.body).filter(body -> !body.isEmpty()).distinct()
                .collect(Collectors.toUnmodifiableList());
        isFollowed = joints.stream().anyMatch(joint -> joint.isFollowed);
        in.enter("the joint list");
        in.require(Set.copyOf(names).size() == count, "two joints have one name");
        int[] before = new int[count];
        for (int index = 0; index < count; index++) {
            Joint joint = joints.get(index);
            in.enter("joint " + index);
            in.require(before[index] < LONGEST_CHAIN, "more than " + LONGEST_CHAIN + " hinges point together");
            if (joint.successor >= 0) {
                Joint next = joints.get(joint.successor);
                in.require(next.parent == index && joint.law != Joint.Law.NONE && next.law == joint.law,
                        "the successor is no child with the same law");
                before[joint.successor] = before[index] + 1;
            }
        }
    }

    /** The angle of each joint. {@code sun} is a unit vector. */
    double[] anglesDeg(double[] sun, Map<String, Double> givenDeg, Map<String, double[]> toBodies) {
        double[] fixedDeg = accepted(givenDeg);
        double[] anglesDeg = new double[joints.size()];
        Arrays.fill(anglesDeg, Double.NaN);
        for (int index = 0; index < anglesDeg.length; index++) {
            Joint joint = joints.get(index);
            if (!Double.isNaN(anglesDeg[index])) {
                continue;
            }
            if (joint.driver >= 0) {
                anglesDeg[index] = coupledDeg(joint, anglesDeg[joint.driver], fixedDeg[index]);
            } else if (!Double.isNaN(fixedDeg[index])) {
                anglesDeg[index] = fixedDeg[index];
            } else if (joint.law == Joint.Law.NONE || joint.law == Joint.Law.BODY && joint.isLocked()) {
                anglesDeg[index] = joint.limited(0);
            } else {
                aimChain(index, target(joint, sun, toBodies), fixedDeg, anglesDeg);
            }
        }
        return anglesDeg;
    }

    /** By joint, with NaN where none is given. */
    private double[] accepted(Map<String, Double> givenDeg) {
        double[] fixedDeg = new double[joints.size()];
        Arrays.fill(fixedDeg, Double.NaN);
        givenDeg.forEach((name, angleDeg) -> {
            int index = names.indexOf(name);
            if (index < 0) {
                throw new IllegalArgumentException("there is no joint '" + name + "'; the table has " + names);
            }
            if (joints.get(index).isFollowed) {
                throw new IllegalArgumentException("the table follows the law of joint '" + name + "', and holds no "
                        + "other angle of it; leave the angle out, or build the table without --follow-laws");
            }
            fixedDeg[index] = joints.get(index).accepted(angleDeg);
        });
        return fixedDeg;
    }

    private double coupledDeg(Joint joint, double drivenDeg, double givenDeg) {
        double angleDeg = joint.limited(joint.ratio * drivenDeg + joint.offsetDeg);
        if (Math.abs(Joint.wrapped(givenDeg - angleDeg, 0)) > COUPLING_SLACK_DEG) {
            throw new IllegalArgumentException("joint '" + joint.name + "' is coupled to '" + names.get(joint.driver)
                    + "', which puts it at another angle; give only the angle of that one");
        }
        return angleDeg;
    }

    private static double[] target(Joint joint, double[] sun, Map<String, double[]> toBodies) {
        if (joint.law != Joint.Law.BODY) {
            return joint.law == Joint.Law.SUN ? sun : joint.target;
        }
        if (!toBodies.containsKey(joint.body)) {
            throw new IllegalArgumentException("joint '" + joint.name + "' points at '" + joint.body
                    + "'; say where that body is, or give the joint's angle");
        }
        return Vectors.unit(toBodies.get(joint.body), "the direction of '" + joint.body + "'");
    }

    private void aimChain(int first, double[] target, double[] fixedDeg, double[] anglesDeg) {
        List<Pointing.Hinge> chain = new ArrayList<>();
        for (int index = first; index >= 0; index = joints.get(index).successor) {
            chain.add(new Pointing.Hinge(joints.get(index), joints.get(index).axis, fixedDeg[index]));
        }
        Joint head = joints.get(first);
        double[] local =
                head.parent < 0 ? target : placements(anglesDeg, head.parent + 1)[head.parent].turn.undo(target);
        int index = first;
        for (double angleDeg : Pointing.aim(chain, head.pointing, local)) {
            anglesDeg[index] = angleDeg;
            index = joints.get(index).successor;
        }
    }

    /** Those of the first {@code count} joints. */
    Placement[] placements(double[] anglesDeg, int count) {
        Placement[] placements = new Placement[count];
        for (int index = 0; index < count; index++) {
            Joint joint = joints.get(index);
            placements[index] =
                    (joint.parent < 0 ? Placement.BODY : placements[joint.parent]).child(joint, anglesDeg[index]);
        }
        return placements;
    }
}
