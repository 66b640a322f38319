package raypress;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToDoubleFunction;

/**
 * Heat that flows between nodes. Each flow depends on the temperature of the node that it leaves, and on no other.
 *
 * <p>A matrix of flows is [from][to], with one more column for all that leaves the network.
 */
final class Exchange {
    final int size;
    private final List<Outlet> outlets = new ArrayList<>();

    /** The coefficients of some flows out of one node: linear in T, quartic, or quartic times a varying emissivity. */
    private static final class Outlet {
        final int from;
        final boolean isLinear;
        final Network.Radiator varying;
        final double[] to;

        Outlet(int from, boolean isLinear, Network.Radiator varying, double[] to) {
            this.from = from;
            this.isLinear = isLinear;
            this.varying = varying;
            this.to = to;
        }

        double secant(double kelvin) {
            return isLinear ? 1 : (varying == null ? 1 : varying.emissivity(kelvin)) * kelvin * kelvin * kelvin;
        }

        double slope(double kelvin) {
            return isLinear ? 1 : (varying == null ? 4 : varying.steepness(kelvin)) * kelvin * kelvin * kelvin;
        }
    }

    Exchange(int size) {
        this.size = size;
    }

    void addLinear(int from, double[] toWK) {
        outlets.add(new Outlet(from, true, null, toWK));
    }

    /** With a radiator, the coefficients are those of a black surface. */
    void addQuartic(int from, Network.Radiator varying, double[] toWK4) {
        outlets.add(new Outlet(from, false, varying, toWK4));
    }

    /** Sends the back what would reach a measured front. What passes between the two is then no flow at all. */
    void merge(int front, int back) {
        for (Outlet outlet : outlets) {
            outlet.to[back] = outlet.from == front ? 0 : outlet.to[back] + outlet.to[front];
            outlet.to[front] = 0;
        }
    }

    /** The flows out of some nodes, in their order. What goes to the others leaves the network. */
    Exchange among(int[] kept) {
        int[] places = new int[size + 1];
        Arrays.fill(places, kept.length);
        for (int place = 0; place < kept.length; place++) {
            places[kept[place]] = place;
        }
        Exchange part = new Exchange(kept.length);
        for (Outlet outlet : outlets) {
            if (places[outlet.from] < kept.length) {
                double[] to = new double[kept.length + 1];
                for (int node = 0; node <= size; node++) {
                    to[places[node]] += outlet.to[node];
                }
                part.outlets.add(new Outlet(places[outlet.from], outlet.isLinear, outlet.varying, to));
            }
        }
        return part;
    }

    private double[][] matrix(ToDoubleFunction<Outlet> factor) {
        double[][] matrix = new double[size][size + 1];
        for (Outlet outlet : outlets) {
            Vectors.add(matrix[outlet.from], 0, factor.applyAsDouble(outlet), outlet.to);
            matrix[outlet.from][outlet.from] = 0;
        }
        return matrix;
    }

    /** Whether any emissivity depends on the temperature. */
    boolean varies() {
        return outlets.stream().anyMatch(outlet -> outlet.varying != null);
    }

    /** Positive where there is a flow at any temperature above 0 K. */
    double[][] links() {
        return matrix(outlet -> 1);
    }

    /** Each flow over the temperature that drives it. */
    double[][] secantsWK(double[] kelvin) {
        return matrix(outlet -> outlet.secant(kelvin[outlet.from]));
    }

    double[][] slopesWK(double[] kelvin) {
        return matrix(outlet -> outlet.slope(kelvin[outlet.from]));
    }

    double[][] flowsW(double[] kelvin) {
        return matrix(outlet -> outlet.secant(kelvin[outlet.from]) * kelvin[outlet.from]);
    }

    /** The net flow into each node. Opposed flows cancel first, so that rounding makes no heat. */
    double[] gainsW(double[] kelvin) {
        double[][] flowsW = flowsW(kelvin);
        double[] gainsW = new double[size];
        for (int node = 0; node < size; node++) {
            for (int other = 0; other < size; other++) {
                gainsW[node] += flowsW[other][node] - flowsW[node][other];
            }
            gainsW[node] -= flowsW[node][size];
        }
        return gainsW;
    }

    /**
     * The rises at which flows with these slopes carry off the sources, and what {@code flowsW} brings unless it is
     * null. It overwrites the slopes.
     *
     * <p>This elimination holds for any ratio of conductances. A pivot is the sum of what leaves its node, and never a
     * difference (Grassmann, Taksar and Heyman). The right-hand side stays a matrix of net flows, so that a large flow
     * within a group of nodes does not hide the group's own gain.
     */
    static double[] risesK(double[][] slopesWK, double[] sourcesW, double[][] flowsW) {
        int size = sourcesW.length;
        // The net flow into a node from each later one. The opposite flows need no place.
        double[][] netW = new double[size][size + 1];
        for (int node = 0; node < size; node++) {
            netW[node][size] = sourcesW[node] - (flowsW == null ? 0 : flowsW[node][size]);
            for (int other = node + 1; flowsW != null && other < size; other++) {
                netW[node][other] = flowsW[other][node] - flowsW[node][other];
            }
        }
        double[] pivotsWK = new double[size];
        for (int node = 0; node < size; node++) {
            for (int to = node + 1; to <= size; to++) {
                pivotsWK[node] += slopesWK[node][to];
            }
            for (int to = node + 1; to <= size; to++) {
                double share = slopesWK[node][to] / pivotsWK[node];
                for (int from = node + 1; share != 0 && from <= size; from++) {
                    if (from < size) {
                        slopesWK[from][to] += share * slopesWK[from][node];
                    }
                    if (to < from) {
                        netW[to][from] += share * netW[node][from];
                    } else if (from < to) {
                        netW[from][to] -= share * netW[node][from];
                    }
                }
            }
        }
        double[] risesK = new double[size];
        for (int node = size - 1; node >= 0; node--) {
            double gainW = netW[node][size];
            for (int from = node + 1; from < size; from++) {
                gainW += netW[node][from] + slopesWK[from][node] * risesK[from];
            }
            risesK[node] = gainW / pivotsWK[node];
        }
        return risesK;
    }
}
