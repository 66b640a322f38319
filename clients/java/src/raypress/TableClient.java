package raypress;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpTimeoutException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Fetches finished tables from a raypress service. Threads may share it. */
public final class TableClient {
    private final String base;
    private final String key;
    private final Duration timeout;
    private final HttpClient http;

    /** Makes a client with no key, and a timeout of two minutes. */
    public TableClient(URI service) {
        this(service, null, Duration.ofMinutes(2));
    }

    /**
     * Makes a client.
     *
     * @param service its address, such as {@code http://127.0.0.1:8000}, which may have a path
     * @param key an API key, or null or empty for none
     * @param timeout the longest that a whole fetch may take
     */
    public TableClient(URI service, String key, Duration timeout) {
        boolean isHttp = "http".equalsIgnoreCase(service.getScheme()) || "https".equalsIgnoreCase(service.getScheme());
        if (!isHttp || service.getHost() == null || service.getUserInfo() != null || service.getQuery() != null
                || service.getFragment() != null) {
            throw new IllegalArgumentException(
                    "give the service's address like http://127.0.0.1:8000, with no user, query or fragment");
        }
        this.key = key == null ? "" : key.strip();
        // The JDK's own refusal would quote the key.
        if (!this.key.chars().allMatch(letter -> letter >= ' ' && letter <= '~')) {
            throw new IllegalArgumentException("the key has a character that is not printable ASCII");
        }
        if (timeout.isNegative() || timeout.isZero()) {
            throw new IllegalArgumentException("the timeout must be positive, but is " + timeout);
        }
        base = service.toString().replaceAll("/+$", "");
        this.timeout = timeout;
        // A redirect could take the key to another host.
        http = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).followRedirects(HttpClient.Redirect.NEVER)
                .build();
    }

    /**
     * Downloads the table with this id.
     *
     * @throws ServiceException if the service refuses, or redirects
     * @throws HttpTimeoutException if the timeout passes
     * @throws TableFormatException if the answer is no valid table
     * @throws IOException if the service cannot be reached
     * @throws InterruptedException if the thread is interrupted while it waits
     */
    public Table fetch(String id) throws IOException, InterruptedException {
        if (id.isEmpty() || id.equals(".") || id.equals("..")) {
            throw new IllegalArgumentException("'" + id + "' is no table's id");
        }
        String escaped = URLEncoder.encode(id, StandardCharsets.UTF_8).replace("+", "%20");
        HttpRequest.Builder request =
                HttpRequest.newBuilder(URI.create(base + "/v1/tables/" + escaped + "/file?format=binary"));
        if (!key.isEmpty()) {
            request.header("Authorization", "Bearer " + key);
        }
        HttpResponse<byte[]> response = send(request.build());
        int status = response.statusCode();
        if (status / 100 == 3) {
            throw new ServiceException(status,
                    "it redirects to " + response.headers().firstValue("Location").orElse("nowhere")
                    + ", which this client does not follow; give the service's own address");
        }
        if (status != 200) {
            throw new ServiceException(status, Problem.detail(response.body()));
        }
        return new Table(response.body());
    }

    private HttpResponse<byte[]> send(HttpRequest request) throws IOException, InterruptedException {
        // A request's own timeout ends with the headers, so it would wait for ever on a body that stalls.
        CompletableFuture<HttpResponse<byte[]>> answer = http.sendAsync(request, TableClient::intoMemory);
        try {
            return answer.get(TimeUnit.NANOSECONDS.convert(timeout), TimeUnit.NANOSECONDS);
        } catch (TimeoutException error) {
            throw new HttpTimeoutException(base + " did not send the table within " + timeout.toMillis() / 1e3 + " s");
        } catch (ExecutionException error) {
            throw new IOException("the table could not be fetched from " + base + ": " + error.getCause(),
                    error.getCause());
        } finally {
            answer.cancel(true);
        }
    }

    private static HttpResponse.BodySubscriber<byte[]> intoMemory(HttpResponse.ResponseInfo info) {
        // The body is held twice while its pieces are joined.
        long roomBytes = Math.min(Runtime.getRuntime().maxMemory() / 2, Table.MAX_BYTES);
        if (info.headers().firstValueAsLong("Content-Length").orElse(0) > roomBytes) {
            throw new UncheckedIOException(Table.tooLarge());
        }
        return HttpResponse.BodySubscribers.ofByteArray();
    }
}
