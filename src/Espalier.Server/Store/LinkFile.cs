using System.Text.Json;
using Espalier.Control.Views;

namespace Espalier.Server.Store;

/// <summary>
/// The links that were last known, in the state folder. They only bear on what is shown, so a file that cannot be read
/// counts as none.
/// </summary>
internal sealed class LinkFile
{
    public const string FileName = "links.json";

    private static readonly JsonSerializerOptions Options = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    private readonly string path;
    private readonly TimeProvider time;
    private volatile Content last;

    public LinkFile(string folder, TimeProvider time)
    {
        (path, this.time) = (Path.Combine(folder, FileName), time);
        last = Read(path) ?? new(default, []);
    }

    /// <summary>What was last saved, with the time since then added to each failure.</summary>
    public IEnumerable<KnownLink> Links => last is var (savedAt, links)
        ? links.Select(link => link with { DownFor = link.DownFor + (time.GetUtcNow() - savedAt) })
        : [];

    /// <exception cref="IOException">It cannot be written. <see cref="Links"/> gives these all the same.</exception>
    public void Save(KnownLink[] links)
    {
        last = new(time.GetUtcNow(), links);
        PrivateFolder.Replace(path, JsonSerializer.Serialize(last, Options));
    }

    private static Content? Read(string path)
    {
        try
        {
            var content = JsonSerializer.Deserialize<Content>(File.ReadAllText(path), Options);
            return content?.Links.Contains(null) == false ? content : null;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or JsonException)
        {
            return null;
        }
    }

    private sealed record Content(DateTimeOffset SavedAt, KnownLink[] Links);
}
