package raypress;

import java.util.List;
import java.util.stream.Collectors;

/** The thermal network, as the file gives it. */
final class Network {
    final List<Node> nodes;
    final List<String> names;
    final List<Radiator> radiators;
    final List<Link> links;
    final List<Panel> panels;

    Network(Cursor in, int nodeCount, int radiatorCount) throws TableFormatException {
        nodes = in.list("node", nodeCount, index -> new Node(in));
        names = nodes.stream().map(node -> node.name).collect(Collectors.toUnmodifiableList());
        radiators = in.list("radiator", radiatorCount, index -> new Radiator(in, nodeCount));
        links = in.countedList("link", 0, index -> new Link(in, nodes));
        panels = in.countedList("panel", 0, index -> new Panel(in, nodes));
        in.enter("the panel list");
        in.require(panels.stream().flatMap(panel -> List.of(panel.front, panel.back).stream()).distinct().count()
                == 2L * panels.size(), "a node is more than one side of a panel");
    }

    private static int balancedNode(Cursor in, String what, List<Node> nodes) throws TableFormatException {
        int index = in.integer(what, 0, nodes.size() - 1);
        in.require(nodes.get(index).kind != Kind.PRESCRIBED, what + " has no heat balance");
        return index;
    }

    /** In the order of their numbers in the file. */
    enum Kind { FREE, HELD, PRESCRIBED }

    static final class Node {
        final String name;
        final Kind kind;
        final boolean reradiates;
        final double temperatureK;
        final double powerW;
        final double emittedW;
        final double leakWM2;

        Node(Cursor in) throws TableFormatException {
            name = in.text("the name");
            kind = Kind.values()[in.integer("the kind", 0, Kind.values().length - 1)];
            reradiates = in.flag("reradiates");
            temperatureK = in.real("the temperature", 0, 1e9);
            powerW = in.nonNegative("the internal power");
            emittedW = in.nonNegative("the emitted power");
            leakWM2 = in.nonNegative("the leak");
            in.require(kind == Kind.PRESCRIBED || emittedW + leakWM2 == 0, "only the kind 2 has a prescribed emission");
        }
    }

    static final class Radiator {
        /** A polynomial may stray outside the range that it was fitted on. The floor lets a node still shed heat. */
        private static final double LEAST_VARYING = 0.01;

        final int node;
        final boolean varies;
        private final double[] polynomial;

        Radiator(Cursor in, int nodes) throws TableFormatException {
            node = in.integer("the node", 0, nodes - 1);
            polynomial = in.reals("the emissivity", in.count("the number of coefficients", 1));
            boolean anyHigher = false;
            for (int power = 1; power < polynomial.length; power++) {
                anyHigher |= polynomial[power] != 0;
            }
            varies = anyHigher;
        }

        double emissivity(double kelvin) {
            double value = 0;
            for (int power = polynomial.length - 1; power >= 0; power--) {
                value = value * kelvin + polynomial[power];
            }
            return Math.min(Math.max(value, varies ? LEAST_VARYING : 0), 1);
        }

        /** The derivative of emissivity T^4, over T^3. It stays positive, or Newton would find unstable balances. */
        double steepness(double kelvin) {
            double value = emissivity(kelvin);
            double rise = 0;
            for (int power = polynomial.length - 1; power >= 0 && value > LEAST_VARYING && value < 1; power--) {
                rise = rise * kelvin + power * polynomial[power];
            }
            return Math.max(4 * value + rise, 1e-3 * value);
        }
    }

    static final class Link {
        final int first;
        final int second;
        final double conductanceWK;
        final double exchangeAreaM2;

        Link(Cursor in, List<Node> nodes) throws TableFormatException {
            first = balancedNode(in, "the first node", nodes);
            second = balancedNode(in, "the second node", nodes);
            conductanceWK = in.nonNegative("the conductance");
            exchangeAreaM2 = in.nonNegative("the exchange area");
        }
    }

    static final class Panel {
        final int front;
        final int back;
        final double conductanceWM2K;
        final double efficiency;
        final double mostElectricalW;

        Panel(Cursor in, List<Node> nodes) throws TableFormatException {
            front = balancedNode(in, "the front", nodes);
            back = balancedNode(in, "the back", nodes);
            conductanceWM2K = in.nonNegative("the conductance");
            efficiency = in.real("the efficiency", 0, 1);
            mostElectricalW = in.real("the electrical power", 0, Double.MAX_VALUE);
            in.require(!isMeasured() || nodes.get(front).kind == Kind.HELD, "a measured front has no temperature");
        }

        boolean isMeasured() {
            return conductanceWM2K == 0;
        }
    }
}
