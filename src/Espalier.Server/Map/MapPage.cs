using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Store;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Espalier.Server.Map;

/// <summary>
/// Serves the live map. The page is static, and polls for its parts; they are rendered here, and every name in
/// them is escaped here.
/// </summary>
internal sealed class MapPage(EngineLoop loop, ConfigurationWatcher watcher, LinkFile links)
{
    private const string Policy = "default-src 'self'; img-src data:; frame-ancestors 'none'";

    /// <summary>In pixels. A wider window magnifies the picture.</summary>
    private const int MaxWidth = 620;

    private readonly MapLayout layout = new(links);

    public void AddTo(WebApplication app)
    {
        app.MapGet("/", Serve("index.html", "text/html"));
        app.MapGet("/map/map.css", Serve("map.css", "text/css"));
        app.MapGet("/map/map.js", Serve("map.js", "text/javascript"));
        app.MapGet("/map/idiomorph.min.js", Serve("idiomorph.min.js", "text/javascript"));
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
        var (query, find) = (context.Request.Query, $"{context.Request.Query["find"]}".Trim());
        var model = await MapModel.ReadAsync(loop, Selection.Read(query));
        var isHost = IpAddress.TryParse(find, out var address) && !address.IsMulticast;
        var finder = new MapFinder(
            model, find, isHost ? await loop.ReadAsync(engine => engine.Inspect.ReadPorts(find)) : []);
        var width = int.TryParse(query["width"], out var pixels) ? Math.Clamp(pixels, 200, MaxWidth) : MaxWidth;
        context.Response.Headers.CacheControl = "no-store";
        await context.Response.WriteAsJsonAsync(new Dictionary<string, string?>
        {
            ["summary"] = MapStatus.Summary(model, watcher.Error),
            ["picture"] = MapPicture.Draw(model, layout, width),
            ["legend"] = MapPicture.Legend(model),
            ["found"] = finder.Write(),
            ["details"] = MapDetails.Write(model),
            ["faults"] = MapStatus.Faults(model),
            ["waiting"] = MapStatus.Waiting(model),

            // This is no part, but the address to which Enter leads.
            ["only"] = finder.Only?.Address,
        });
    }
}
