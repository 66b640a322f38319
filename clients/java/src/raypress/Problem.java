package raypress;

import java.nio.charset.StandardCharsets;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The text of an RFC 9457 problem document. The JDK has no JSON parser, and one string is all that is needed. */
final class Problem {
    private static final int MAX_BYTES = 4000;
    private static final Pattern DETAIL = Pattern.compile("\"detail\"\\s*:\\s*\"((?:[^\"\\\\]++|\\\\.)*+)\"");
    private static final Pattern ESCAPE = Pattern.compile("\\\\(?:u(\\p{XDigit}{4})|(.))");

    private Problem() {}

    /** Its {@code detail}, or else the start of the body, which may be a proxy's page. */
    static String detail(byte[] body) {
        String text = new String(body, 0, Math.min(body.length, MAX_BYTES), StandardCharsets.UTF_8);
        Matcher detail = DETAIL.matcher(text);
        if (!detail.find()) {
            return text.strip();
        }
        return ESCAPE.matcher(detail.group(1)).replaceAll(escape -> {
            char letter =
                    escape.group(1) == null ? escape.group(2).charAt(0) : (char) Integer.parseInt(escape.group(1), 16);
            int control = escape.group(1) == null ? "bfnrt".indexOf(letter) : -1;
            return Matcher.quoteReplacement(String.valueOf(control < 0 ? letter : "\b\f\n\r\t".charAt(control)));
        });
    }
}
