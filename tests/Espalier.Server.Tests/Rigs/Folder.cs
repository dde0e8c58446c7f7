namespace Espalier.Server.Tests;

/// <summary>A folder that ends with its test.</summary>
internal sealed class Folder : IDisposable
{
    private readonly DirectoryInfo root = Directory.CreateTempSubdirectory("espalier-");

    public string this[string name] => Path.Combine(root.FullName, name);

    /// <summary>Replaces a file in one step, and gives its path.</summary>
    public string Write(string name, string text)
    {
        File.WriteAllText(this["draft"], text);
        File.Move(this["draft"], this[name], overwrite: true);
        return this[name];
    }

    public void Dispose() => root.Delete(recursive: true);
}
