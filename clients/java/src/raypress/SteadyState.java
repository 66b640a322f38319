package raypress;

import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;

/** The temperatures at which flows of heat carry off their sources. */
final class SteadyState {
    private static final double GUESS_K = 300;
    /** Fourth powers stay well within floating point. The lower bound is reported as 0 K. */
    private static final double MIN_K = 1e-60;
    private static final double MAX_K = 1e60;
    /** By round. Ordinary networks end in the first, and those whose links span many decades need the others. */
    private static final int[] PICARD_STEPS = {1, 4, 8, 16, 32, 64, 128, 256, 512, 1024};
    private static final int MIN_NEWTON_STEPS = 10;
    /** Newton's error is the square of its last relative step, but not where an emissivity's slope is bounded. */
    private static final double LAST_STEP = 1e-7;
    private static final double LAST_BOUNDED_STEP = 1e-10;

    private final Exchange exchange;
    private final double[] sourcesW;
    private final IntFunction<String> names;
    private final int size;
    /** The other nodes stay at 0 K. */
    private boolean[] heated;

    SteadyState(Exchange exchange, double[] sourcesW, IntFunction<String> names) {
        this.exchange = exchange;
        this.sourcesW = sourcesW;
        this.names = names;
        size = exchange.size;
    }

    /**
     * A node whose source is negative stays at 0 K until the others bring it more than that. Freeing it only warms
     * the rest, so none is held again.
     */
    double[] solveK() {
        double[][] links = exchange.links();
        boolean[] held = new boolean[size];
        for (int node = 0; node < size; node++) {
            held[node] = sourcesW[node] < 0;
        }
        while (true) {
            heated = spread(links, true, node -> sourcesW[node] > 0, held);
            boolean[] drained = spread(links, false, node -> links[node][size] > 0 || held[node], held);
            for (int node = 0; node < size; node++) {
                if (heated[node] && !drained[node]) {
                    throw new IllegalStateException("the thermal node '" + names.apply(node) + "' has no steady "
                            + "temperature; give it a surface that sees space, or a conductor to a node that has one");
                }
            }
            double[] kelvin = iterate();
            double[] gainsW = exchange.gainsW(kelvin);
            boolean anyFreed = false;
            for (int node = 0; node < size; node++) {
                if (held[node] && sourcesW[node] + gainsW[node] > 0) {
                    held[node] = false;
                    anyFreed = true;
                }
            }
            if (!anyFreed) {
                return kelvin;
            }
        }
    }

    /** The nodes that links lead to from the seeds, or else lead from, without entering a barred one. */
    private boolean[] spread(double[][] links, boolean downstream, IntPredicate isSeed, boolean[] barred) {
        boolean[] reached = new boolean[size];
        Deque<Integer> waiting = new ArrayDeque<>();
        for (int node = 0; node < size; node++) {
            reached[node] = isSeed.test(node);
            if (reached[node]) {
                waiting.add(node);
            }
        }
        while (!waiting.isEmpty()) {
            int node = waiting.remove();
            for (int other = 0; other < size; other++) {
                if (!reached[other] && !barred[other] && (downstream ? links[node][other] : links[other][node]) > 0) {
                    reached[other] = true;
                    waiting.add(other);
                }
            }
        }
        return reached;
    }

    /** Newton's method, from ever better starts. */
    private double[] iterate() {
        double[] startK = new double[size];
        Arrays.setAll(startK, node -> bounded(node, GUESS_K));
        int unsettled = -1;
        for (int steps : PICARD_STEPS) {
            picard(startK, steps);
            double[] kelvin = startK.clone();
            for (int step = 0; step < MIN_NEWTON_STEPS + steps; step++) {
                unsettled = newton(kelvin);
                if (unsettled < 0) {
                    Arrays.setAll(kelvin, node -> kelvin[node] > MIN_K ? kelvin[node] : 0);
                    return kelvin;
                }
            }
        }
        throw new IllegalStateException("the temperature of the thermal node '" + names.apply(unsettled)
                + "' did not converge; check the sizes of its power, its conductors and its emissivity_polynomial");
    }

    /**
     * Solves with every flow in proportion to its temperature, which is safe over any number of decades. A quarter of
     * that step, in the logarithm, is exact for pure radiation. A node that overshoots takes less.
     */
    private void picard(double[] kelvin, int steps) {
        double[] shares = new double[size];
        double[] last = new double[size];
        double[] suppliesW = new double[size];
        Arrays.fill(shares, 0.25);
        Arrays.setAll(suppliesW, node -> Math.max(sourcesW[node], 0));
        for (int step = 0; step < steps; step++) {
            double[][] secantsWK = exchange.secantsWK(kelvin);
            for (int node = 0; node < size; node++) {
                secantsWK[node][size] -= Math.min(sourcesW[node], 0) / Math.max(kelvin[node], MIN_K);
            }
            double[] aimK = Exchange.risesK(withoutCold(secantsWK), suppliesW, null);
            for (int node = 0; node < size; node++) {
                double change = Math.log(Math.max(aimK[node], 1e-240) / Math.max(kelvin[node], MIN_K));
                shares[node] = change * last[node] < 0 ? shares[node] / 2 : Math.min(1.2 * shares[node], 0.25);
                last[node] = change;
                kelvin[node] = bounded(node, kelvin[node] * Math.exp(shares[node] * change));
            }
        }
    }

    /** Takes one step, and returns a node that is still moving, or -1. */
    private int newton(double[] kelvin) {
        double[] risesK = Exchange.risesK(withoutCold(exchange.slopesWK(kelvin)), sourcesW, exchange.flowsW(kelvin));
        double[] noiseK = noiseK(kelvin);
        double lastStep = exchange.varies() ? LAST_BOUNDED_STEP : LAST_STEP;
        int moving = -1;
        for (int node = size - 1; node >= 0; node--) {
            double beforeK = kelvin[node];
            kelvin[node] = bounded(node, Math.min(Math.max(beforeK + risesK[node], beforeK / 4), 4 * beforeK));
            boolean isStill = Math.abs(kelvin[node] - beforeK) <= lastStep * beforeK
                    || Math.abs(risesK[node]) <= noiseK[node];
            if (!isStill || !(kelvin[node] < MAX_K)) {
                moving = node;
            }
        }
        return moving;
    }

    /** What is left after a drain is a difference, and no more certain than its rounding. */
    private double[] noiseK(double[] kelvin) {
        boolean anyDrain = false;
        double[] roundingW = new double[size];
        for (int node = 0; node < size; node++) {
            anyDrain |= heated[node] && sourcesW[node] < 0;
            roundingW[node] = 1e-15 * Math.abs(sourcesW[node]);
        }
        return anyDrain ? Exchange.risesK(withoutCold(exchange.slopesWK(kelvin)), roundingW, null) : new double[size];
    }

    /** Nodes at 0 K pass nothing on. */
    private double[][] withoutCold(double[][] slopesWK) {
        for (int node = 0; node < size; node++) {
            if (!heated[node]) {
                Arrays.fill(slopesWK[node], 0);
                slopesWK[node][size] = 1;
            }
        }
        return slopesWK;
    }

    private double bounded(int node, double kelvin) {
        return heated[node] ? Math.min(Math.max(kelvin, MIN_K), MAX_K) : 0;
    }
}
