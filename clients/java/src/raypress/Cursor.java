package raypress;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32;

/** Reads the values of a binary table in order, and checks each. Nothing is allocated that the file cannot fill. */
final class Cursor {
    static final int HEADER_BYTES = 12;
    private static final int VERSION = 1;
    private static final byte[] MAGIC = "RAYPRESS".getBytes(StandardCharsets.US_ASCII);
    /** Above all that a model may hold, and low enough that no product overflows. */
    private static final double LARGEST = 1e40;

    /** Reads one entry of a list. */
    interface Entry<T> {
        T read(int index) throws TableFormatException;
    }

    private final ByteBuffer buffer;
    private String place = "the header";

    Cursor(byte[] bytes) throws TableFormatException {
        checkHeader(bytes);
        buffer = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        int end = bytes.length - Integer.BYTES;
        CRC32 checksum = new CRC32();
        checksum.update(bytes, 0, end);
        if (end < HEADER_BYTES || (int) checksum.getValue() != buffer.getInt(end)) {
            throw new TableFormatException(
                    "the table's checksum is wrong, so it is damaged or cut short; export or fetch it again");
        }
        buffer.limit(end).position(HEADER_BYTES);
    }

    static void checkHeader(byte[] bytes) throws TableFormatException {
        if (startsWith(bytes, new byte[] {(byte) 0x89, 'H', 'D', 'F'})
                || startsWith(bytes, new byte[] {'C', 'D', 'F'})) {
            throw new TableFormatException(
                    "this is a NetCDF file; convert it with raypress export --format binary");
        }
        if (!startsWith(bytes, MAGIC)) {
            throw new TableFormatException(
                    "this is no binary raypress table; make one with raypress export --format binary");
        }
        if (bytes.length < HEADER_BYTES) {
            throw new TableFormatException("the table is cut short; export or fetch it again");
        }
        int version = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).getInt(MAGIC.length);
        if (version != VERSION) {
            throw new TableFormatException("the table has format version " + version + ", and this library reads "
                    + VERSION + "; use the library of the raypress that exported it");
        }
    }

    private static boolean startsWith(byte[] bytes, byte[] start) {
        return bytes.length >= start.length && Arrays.equals(bytes, 0, start.length, start, 0, start.length);
    }

    /** Names the part that later errors are in. */
    void enter(String part) {
        place = part;
    }

    void require(boolean holds, String fault) throws TableFormatException {
        if (!holds) {
            throw invalid(fault);
        }
    }

    private TableFormatException invalid(String fault) {
        return new TableFormatException("the table is invalid in " + place + ": " + fault);
    }

    private void need(double bytes) throws TableFormatException {
        require(bytes <= buffer.remaining(), "it needs more bytes than the file has");
    }

    void finish() throws TableFormatException {
        enter("its end");
        require(!buffer.hasRemaining(), "bytes are left over");
    }

    int integer(String what, int least, int most) throws TableFormatException {
        need(Integer.BYTES);
        int value = buffer.getInt();
        if (value < least || value > most) {
            throw invalid(what + " is " + value + ", not from " + least + " to " + most);
        }
        return value;
    }

    /** An index below {@code size}, or -1. */
    int optionalIndex(String what, int size) throws TableFormatException {
        return integer(what, -1, size - 1);
    }

    boolean flag(String what) throws TableFormatException {
        return integer(what, 0, 1) == 1;
    }

    /** A count of things that each take a byte at least. */
    int count(String what, int least) throws TableFormatException {
        int count = integer(what, least, Integer.MAX_VALUE);
        need(count);
        return count;
    }

    <T> List<T> list(String part, int count, Entry<T> entry) throws TableFormatException {
        List<T> entries = new ArrayList<>();
        for (int index = 0; index < count; index++) {
            enter(part + " " + index);
            entries.add(entry.read(index));
        }
        return List.copyOf(entries);
    }

    /** A list that starts with its count. */
    <T> List<T> countedList(String part, int least, Entry<T> entry) throws TableFormatException {
        enter("the " + part + " list");
        return list(part, count("the count", least), entry);
    }

    double real(String what, double least, double most) throws TableFormatException {
        need(Double.BYTES);
        double value = buffer.getDouble();
        if (!(value >= least && value <= most)) {
            throw invalid(what + " is " + value + ", not from " + least + " to " + most);
        }
        return value;
    }

    double real(String what) throws TableFormatException {
        return real(what, -LARGEST, LARGEST);
    }

    double nonNegative(String what) throws TableFormatException {
        return real(what, 0, LARGEST);
    }

    double[] reals(String what, int count) throws TableFormatException {
        need((double) count * Double.BYTES);
        double[] values = new double[count];
        for (int i = 0; i < count; i++) {
            values[i] = real(what);
        }
        return values;
    }

    /** Three reals, which must be a unit vector if they are used. */
    double[] direction(String what, boolean isUsed) throws TableFormatException {
        double[] vector = reals(what, 3);
        require(!isUsed || Math.abs(Vectors.dot(vector, vector) - 1) < 1e-5, what + " is no unit vector");
        return vector;
    }

    String text(String what) throws TableFormatException {
        int length = count("the length of " + what, 0);
        ByteBuffer encoded = buffer.slice().limit(length);
        buffer.position(buffer.position() + length);
        try {
            return StandardCharsets.UTF_8.newDecoder().decode(encoded).toString();
        } catch (CharacterCodingException error) {
            throw invalid(what + " is not UTF-8");
        }
    }

    /** The count is a double, so that a product of sizes cannot wrap round. */
    Coefficients coefficients(double count, int width) throws TableFormatException {
        need(count * width);
        Coefficients values = new Coefficients(buffer.array(), buffer.position(), width);
        for (int i = 0; i < count; i++) {
            require(Math.abs(values.get(i)) <= LARGEST, "a coefficient is NaN, infinite or absurdly large");
        }
        buffer.position(buffer.position() + (int) count * width);
        return values;
    }
}
