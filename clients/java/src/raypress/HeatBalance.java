package raypress;

import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import raypress.Network.Kind;
import raypress.Network.Link;
import raypress.Network.Node;
import raypress.Network.Panel;
import raypress.Network.Radiator;

/** The steady temperatures of a network in one state, and what its radiators then emit. */
final class HeatBalance {
    private static final double SIGMA_W_M2_K4 = 5.670374419e-8;
    /** Less than this share of a surface's heat is the rounding of single precision, and no view of space. */
    private static final double MIN_ESCAPE = 1e-6;
    /** Where a surface has no temperature yet, its emissivity is taken here. */
    private static final double NOMINAL_K = 300;
    private static final int PRESCRIBED_STEPS = 30;

    /** By node. */
    final double[] temperaturesK;
    /** By radiator. */
    final double[] emittedW;

    private final Network network;
    private final double[][] emission;
    private final double[] absorbedW;
    private final int size;

    /** Each array has an entry for each radiator: its row of emission, and the light that it absorbs from outside. */
    HeatBalance(Network network, double[][] emission, double[] visibleW, double[] infraredW) {
        this.network = network;
        this.emission = emission;
        size = network.nodes.size();
        absorbedW = new double[emission.length];
        for (int k = 0; k < absorbedW.length; k++) {
            // A table's ripple can dip below zero in the dark.
            absorbedW[k] = Math.max(visibleW[k] + infraredW[k], 0);
        }
        emittedW = prescribedW();
        temperaturesK = settledK(supplyW(visibleW));
        for (int k = 0; k < emittedW.length; k++) {
            double kelvin = temperaturesK[radiator(k).node];
            double blackWM2 = SIGMA_W_M2_K4 * kelvin * kelvin * kelvin * kelvin;
            emittedW[k] += radiator(k).emissivity(kelvin) * areaM2(k) * blackWM2;
        }
        reportPrescribed();
    }

    private Radiator radiator(int k) {
        return network.radiators.get(k);
    }

    private Node nodeOf(int k) {
        return network.nodes.get(radiator(k).node);
    }

    private double areaM2(int k) {
        return emission[k][Columns.AREA];
    }

    private double[] byNode(IntToDoubleFunction byRadiator) {
        double[] sums = new double[size];
        for (int k = 0; k < emission.length; k++) {
            sums[radiator(k).node] += byRadiator.applyAsDouble(k);
        }
        return sums;
    }

    private double nominalM2(int k) {
        return areaM2(k) * Math.max(radiator(k).emissivity(NOMINAL_K), 1e-9);
    }

    /** The emission that depends on no temperature. */
    private double[] prescribedW() {
        double[] totalsM2 = byNode(this::nominalM2);
        double[] givenW = new double[emission.length];
        for (int k = 0; k < givenW.length; k++) {
            givenW[k] = nodeOf(k).leakWM2 * areaM2(k)
                    + nodeOf(k).emittedW * nominalM2(k) / Math.max(totalsM2[radiator(k).node], 1e-300);
        }
        return givenW;
    }

    /** From outside, and from the emission that is known so far. */
    private double receivedW(int k) {
        double fromOthersW = 0;
        for (int from = 0; from < emission.length; from++) {
            fromOthersW += emittedW[from] * emission[from][Columns.RADIATORS + k];
        }
        return absorbedW[k] + fromOthersW;
    }

    private double[] supplyW(double[] visibleW) {
        double[] supplyW = byNode(this::receivedW);
        double[] usableW = byNode(k -> visibleW[k]);
        for (Panel panel : network.panels) {
            double drawnW = Math.max(panel.efficiency * usableW[panel.front], 0);
            supplyW[panel.front] -= Math.min(drawnW, panel.mostElectricalW);
        }
        for (int node = 0; node < size; node++) {
            supplyW[node] = Math.max(supplyW[node], 0) + network.nodes.get(node).powerW;
        }
        return supplyW;
    }

    /** The shares of a radiator's heat that reach each node, and last that which is lost. */
    private double[] shares(int k) {
        double[] shares = new double[size + 1];
        for (int to = 0; to < emission.length; to++) {
            // What a prescribed surface re-radiates is in the shares already, so what it absorbs has left.
            if (nodeOf(to).kind != Kind.PRESCRIBED) {
                shares[radiator(to).node] += Math.max(emission[k][Columns.RADIATORS + to], 0);
            }
        }
        double kept = 0;
        for (double share : shares) {
            kept += share;
        }
        shares[size] = 1 - kept > MIN_ESCAPE ? 1 - kept : 0;
        return shares;
    }

    private Exchange exchange() {
        Exchange exchange = new Exchange(size);
        double[][] linear = new double[size][size + 1];
        double[][] quartic = new double[size][size + 1];
        for (Link link : network.links) {
            addBothWays(linear, link.first, link.second, link.conductanceWK);
            addBothWays(quartic, link.first, link.second, SIGMA_W_M2_K4 * link.exchangeAreaM2);
        }
        double[] areasM2 = byNode(this::areaM2);
        for (Panel panel : network.panels) {
            addBothWays(linear, panel.front, panel.back, panel.conductanceWM2K * areasM2[panel.front]);
        }
        for (int k = 0; k < emission.length; k++) {
            Radiator radiator = radiator(k);
            if (nodeOf(k).kind == Kind.PRESCRIBED) {
                continue;
            }
            if (radiator.varies) {
                double[] black = new double[size + 1];
                Vectors.add(black, 0, SIGMA_W_M2_K4 * areaM2(k), shares(k));
                exchange.addQuartic(radiator.node, radiator, black);
            } else {
                Vectors.add(quartic[radiator.node], 0, SIGMA_W_M2_K4 * areaM2(k) * radiator.emissivity(0), shares(k));
            }
        }
        for (int node = 0; node < size; node++) {
            exchange.addLinear(node, linear[node]);
            exchange.addQuartic(node, null, quartic[node]);
        }
        network.panels.stream().filter(Panel::isMeasured).forEach(panel -> exchange.merge(panel.front, panel.back));
        return exchange;
    }

    private static void addBothWays(double[][] matrix, int first, int second, double strength) {
        matrix[first][second] += strength;
        matrix[second][first] += strength;
    }

    /** With 0 K for the prescribed nodes. */
    private double[] settledK(double[] supplyW) {
        double[] kelvin =
                network.nodes.stream().mapToDouble(node -> node.kind == Kind.HELD ? node.temperatureK : 0).toArray();
        int[] free = IntStream.range(0, size).filter(node -> network.nodes.get(node).kind == Kind.FREE).toArray();
        if (free.length == 0) {
            return kelvin;
        }
        Exchange exchange = exchange();
        double[] netW = exchange.gainsW(kelvin);
        Vectors.add(netW, 0, 1, supplyW);
        network.panels.stream().filter(Panel::isMeasured).forEach(panel -> netW[panel.back] += netW[panel.front]);
        double[] sourcesW = IntStream.of(free).mapToDouble(node -> netW[node]).toArray();
        double[] foundK =
                new SteadyState(exchange.among(free), sourcesW, place -> network.names.get(free[place])).solveK();
        for (int place = 0; place < free.length; place++) {
            kelvin[free[place]] = foundK[place];
        }
        return kelvin;
    }

    /** Gives each prescribed node the even temperature that would emit as much as it does. */
    private void reportPrescribed() {
        int[] prescribed =
                IntStream.range(0, size).filter(node -> network.nodes.get(node).kind == Kind.PRESCRIBED).toArray();
        double[] totalsW = byNode(k -> emittedW[k] + (nodeOf(k).reradiates ? receivedW(k) : 0));
        IntStream.of(prescribed).forEach(node -> temperaturesK[node] = NOMINAL_K);
        int steps = network.radiators.stream().anyMatch(radiator -> radiator.varies) ? PRESCRIBED_STEPS : 1;
        for (int step = 0; step < steps; step++) {
            double[] greyM2 = byNode(k -> radiator(k).emissivity(temperaturesK[radiator(k).node]) * areaM2(k));
            for (int node : prescribed) {
                double fourth = Math.max(totalsW[node], 0) / Math.max(SIGMA_W_M2_K4 * greyM2[node], 1e-30);
                temperaturesK[node] = Math.sqrt(Math.sqrt(fourth));
            }
        }
    }
}
