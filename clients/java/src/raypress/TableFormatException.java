package raypress;

import java.io.IOException;

/** The bytes are no binary table, or a damaged one. The message names the cause. */
public final class TableFormatException extends IOException {
    private static final long serialVersionUID = 1L;

    TableFormatException(String message) {
        super(message);
    }
}
