package raypress;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.stream.Collectors;

/**
 * A spacecraft's response to light, from {@code raypress export --format binary}. It is immutable, so threads may
 * share it.
 */
public final class Table {
    /** The longest array that a JVM makes. */
    static final int MAX_BYTES = Integer.MAX_VALUE - 8;
    /** Twice the nodes that raypress allows a model. They are solved as a dense matrix. */
    private static final int MAX_COUNT = 1000;

    final int bands;
    final int columns;
    final Linkage linkage;
    final List<Series> series;
    final List<Plane> planes;
    final List<Antenna> antennas;
    final Network network;
    final List<Emission> emission;
    private final String name;
    private final double massKg;
    private final double[] centerOfMassM;

    /** It keeps the bytes, so nobody else may hold them. */
    Table(byte[] bytes) throws TableFormatException {
        Cursor in = new Cursor(bytes);
        name = in.text("the name");
        massKg = in.nonNegative("the mass");
        centerOfMassM = in.reals("the centre of mass", 3);
        bands = in.integer("the number of bands", 1, 2);
        int joints = in.integer("the number of joints", 0, MAX_COUNT);
        int radiators = in.integer("the number of radiators", 0, MAX_COUNT);
        int nodes = in.integer("the number of nodes", 0, MAX_COUNT);
        columns = Columns.RADIATORS + radiators;
        linkage = new Linkage(in, joints);
        series = in.countedList("series", 1, index -> new Series(in, index, linkage.joints, bands, radiators));
        planes = in.countedList("plane", 0, index -> new Plane(in, joints, radiators));
        antennas = in.countedList("antenna", 0, index -> new Antenna(in, joints));
        network = new Network(in, nodes, radiators);
        emission = in.countedList("emission", Math.min(radiators, 1),
                index -> new Emission(in, linkage.joints, radiators));
        in.finish();
    }

    /**
     * Reads a file.
     *
     * @throws TableFormatException if it is no valid table
     * @throws IOException if it cannot be read, or does not fit in memory
     */
    public static Table read(Path file) throws IOException {
        try (InputStream stream = Files.newInputStream(file)) {
            if (!Files.isRegularFile(file)) {
                return read(stream);
            }
            // With the size known, the bytes need no second copy.
            byte[] header = header(stream);
            long size = Files.size(file);
            if (size > MAX_BYTES) {
                throw tooLarge();
            }
            byte[] bytes = Arrays.copyOf(header, Math.max((int) size, header.length));
            // In pieces, since the JDK reads through a native buffer of the size that is asked for.
            for (int at = header.length, count = 1; at < bytes.length && count > 0; at += count) {
                count = stream.readNBytes(bytes, at, Math.min(bytes.length - at, 1 << 20));
            }
            return new Table(bytes);
        } catch (TableFormatException error) {
            throw new TableFormatException(file + ": " + error.getMessage());
        } catch (OutOfMemoryError error) {
            throw tooLarge();
        }
    }

    /**
     * Reads a stream to its end, and leaves it open.
     *
     * @throws TableFormatException if it is no valid table
     * @throws IOException if it cannot be read, or does not fit in memory
     */
    public static Table read(InputStream stream) throws IOException {
        byte[] header = header(stream);
        try {
            byte[] rest = stream.readNBytes(MAX_BYTES - header.length);
            if (stream.read() >= 0) {
                throw tooLarge();
            }
            byte[] bytes = Arrays.copyOf(header, header.length + rest.length);
            System.arraycopy(rest, 0, bytes, header.length, rest.length);
            return new Table(bytes);
        } catch (OutOfMemoryError error) {
            throw tooLarge();
        }
    }

    /**
     * Reads a copy of some bytes.
     *
     * @throws TableFormatException if they are no valid table
     * @throws IOException if the copy does not fit in memory
     */
    public static Table read(byte[] bytes) throws IOException {
        try {
            return new Table(bytes.clone());
        } catch (OutOfMemoryError error) {
            throw tooLarge();
        }
    }

    /** Checked first, so that a large file of another kind is never loaded. */
    private static byte[] header(InputStream stream) throws IOException {
        byte[] header = stream.readNBytes(Cursor.HEADER_BYTES);
        Cursor.checkHeader(header);
        return header;
    }

    static IOException tooLarge() {
        return new IOException(
                "the table does not fit in memory; it must be under 2 GB, and java -Xmx must leave room");
    }

    /** Returns the spacecraft's name. */
    public String name() {
        return name;
    }

    /** Returns the mass, if the model gives one. */
    public OptionalDouble massKg() {
        return massKg > 0 ? OptionalDouble.of(massKg) : OptionalDouble.empty();
    }

    /** Returns the centre of mass. */
    public double[] centerOfMassM() {
        return centerOfMassM.clone();
    }

    /** Returns the names of the joints. */
    public List<String> jointNames() {
        return linkage.names;
    }

    /** Returns the names of the bodies that joints point at, besides the Sun. */
    public List<String> trackedBodies() {
        return linkage.bodies;
    }

    /** Returns the names of the thermal nodes. */
    public List<String> nodeNames() {
        return network.names;
    }

    /** Returns the name of each radiator's thermal node. */
    public List<String> radiatorNodes() {
        return network.radiators.stream().map(each -> network.names.get(each.node))
                .collect(Collectors.toUnmodifiableList());
    }

    /** Returns whether it was built with {@code --follow-laws}, and so holds for light from the Sun alone. */
    public boolean followsLaws() {
        return linkage.isFollowed;
    }

    /** Sets every joint by its law, or else as near to 0 as it can be. */
    public Pose pose(double[] toSun) {
        return pose(toSun, Map.of(), Map.of());
    }

    /**
     * Sets the joints.
     *
     * @param toSun the direction of the Sun, even in shadow
     * @param givenDeg angles by joint name, which override the laws
     * @param toBodies the directions of the {@linkplain #trackedBodies tracked bodies}, by name
     * @throws IllegalArgumentException for a bad direction, an unknown joint, an angle that a joint cannot take, or a
     *     missing body
     */
    public Pose pose(double[] toSun, Map<String, Double> givenDeg, Map<String, double[]> toBodies) {
        double[] sun = Vectors.unit(toSun, "the direction of the Sun");
        return new Pose(this, sun, linkage.anglesDeg(sun, givenDeg, toBodies));
    }
}
