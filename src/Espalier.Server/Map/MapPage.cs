using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Espalier.Server;

/// <summary>
/// Serves the live map. The page is a frame that keeps asking for its parts; they are drawn here, and every name in
/// them is escaped here.
/// </summary>
internal sealed class MapPage(EngineLoop loop, ConfigurationSource files)
{
    private const string Policy = "default-src 'self'; img-src data:; frame-ancestors 'none'";

    private readonly MapPicture picture = new();

    public void AddTo(WebApplication app)
    {
        app.MapGet("/", Serve("index.html", "text/html"));
        app.MapGet("/map/map.css", Serve("map.css", "text/css"));
        app.MapGet("/map/map.js", Serve("map.js", "text/javascript"));
        app.MapGet("/map/parts", Errors.Answering(WritePartsAsync));
    }

    private static RequestDelegate Serve(string name, string type) => async context =>
    {
        context.Response.ContentType = $"{type}; charset=utf-8";
        context.Response.Headers.ContentSecurityPolicy = Policy;
        context.Response.Headers.CacheControl = "no-cache";
        await using var content = typeof(MapPage).Assembly.GetManifestResourceStream(name)!;
        await content.CopyToAsync(context.Response.Body, context.RequestAborted);
    };

    private async Task WritePartsAsync(HttpContext context)
    {
        var query = context.Request.Query;
        var scene = await loop.AskAsync(engine => Scene.Of(engine, $"{query["channel"]}", $"{query["reservation"]}"));
        context.Response.Headers.CacheControl = "no-store";
        await context.Response.WriteAsJsonAsync(new Dictionary<string, string>
        {
            ["summary"] = MapLists.Summary(scene, files.Error),
            ["picture"] = picture.Draw(scene),
            ["waiting"] = MapLists.Waiting(scene),
            ["channels"] = MapLists.Channels(scene, $"{query["find"]}"),
            ["reservations"] = MapLists.Reservations(scene),
        });
    }
}
