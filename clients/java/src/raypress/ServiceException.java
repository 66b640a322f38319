package raypress;

import java.io.IOException;

/** The service refused a request. The message has its own words. */
public final class ServiceException extends IOException {
    private static final long serialVersionUID = 1L;

    /** The HTTP status. */
    private final int status;

    ServiceException(int status, String detail) {
        super("the service answered " + status + ": " + detail);
        this.status = status;
    }

    /** Returns the HTTP status, such as 404 for an unknown table, or 409 for one that is not done. */
    public int status() {
        return status;
    }
}
