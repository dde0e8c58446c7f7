using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Espalier.Server.Map;

/// <summary>
/// Serves the live map. The page is static, and polls for its parts; they are rendered here, and every name in
/// them is escaped here.
/// </summary>
internal sealed class MapPage(EngineLoop loop, ConfigurationWatcher watcher)
{
    private const string Policy = "default-src 'self'; img-src data:; frame-ancestors 'none'";

    private readonly MapPicture picture = new();

    public void AddTo(WebApplication app)
    {
        app.MapGet("/", Serve("index.html", "text/html"));
        app.MapGet("/map/map.css", Serve("map.css", "text/css"));
        app.MapGet("/map/map.js", Serve("map.js", "text/javascript"));
        app.MapGet("/map/parts", RpcErrors.AsServiceUnavailable(WritePartsAsync));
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
        var model = await MapModel.ReadAsync(loop, $"{query["channel"]}", $"{query["reservation"]}");
        context.Response.Headers.CacheControl = "no-store";
        await context.Response.WriteAsJsonAsync(new Dictionary<string, string>
        {
            ["summary"] = MapLists.Summary(model, watcher.Error),
            ["picture"] = picture.Draw(model),
            ["waiting"] = MapLists.Waiting(model),
            ["routers"] = MapLists.Routers(model),
            ["channels"] = MapLists.Channels(model, $"{query["find"]}"),
            ["reservations"] = MapLists.Reservations(model),
        });
    }
}
