import java.io.ByteArrayInputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;

/** Creates the collection at the given URL and stores three documents, with Java's client as it comes. */
public class Caller {
    public static void main(String[] arguments) throws Exception {
        var collection = URI.create(arguments[0]);
        var imports = URI.create(arguments[0] + "/import");
        var streamed = BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(document("chunked").getBytes()));
        HttpRequest.Builder[] requests = {
            HttpRequest.newBuilder(collection).PUT(BodyPublishers.ofString("{\"threshold\": 0.9}")),
            HttpRequest.newBuilder(imports).POST(BodyPublishers.ofString(document("sized"))),
            HttpRequest.newBuilder(imports).POST(streamed),
            HttpRequest.newBuilder(imports).expectContinue(true).POST(BodyPublishers.ofString(document("expected"))),
        };
        var client = HttpClient.newHttpClient();
        for (var request : requests) {
            System.out.println(client.send(request.build(), BodyHandlers.ofString()).body());
        }
    }

    static String document(String id) {
        return "{\"id\": \"" + id + "\", \"text\": \"the harbour ferry\"}\n";
    }
}
