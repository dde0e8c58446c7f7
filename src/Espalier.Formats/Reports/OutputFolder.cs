namespace Espalier.Formats;

/// <summary>
/// Where results go. It is made at once, so that a wrong path is found before a long run and not after.
/// </summary>
public sealed class OutputFolder
{
    private readonly string path;

    /// <exception cref="InputException">The folder cannot be made, or cannot be written to.</exception>
    public OutputFolder(string path)
    {
        this.path = path;
        try
        {
            Directory.CreateDirectory(path);
            File.Create(Path.Combine(path, Path.GetRandomFileName()), 1, FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException(
                path, 0, File.Exists(path) ? "this is a file, not a folder" : "nothing can be written in this folder");
        }
    }

    /// <summary>The folder that a file is to be written in.</summary>
    public static OutputFolder ForFile(string file) => Path.GetFileName(file) is "" || Directory.Exists(file)
        ? throw new InputException(file.Quoted(), 0, "this is not the name of a file")
        : new(Path.GetDirectoryName(file) is { Length: > 0 } folder ? folder : ".");

    /// <summary>The path of a file in the folder.</summary>
    public string PathOf(string name) => Path.Combine(path, name);

    public void Write(string name, string text) => File.WriteAllText(PathOf(name), text);

    public void WriteCsv(string name, IEnumerable<IEnumerable<object?>> rows)
    {
        using var file = new StreamWriter(PathOf(name)) { NewLine = "\n" };
        foreach (var row in rows)
        {
            file.WriteLine(Cells.Join(row));
        }
    }
}
