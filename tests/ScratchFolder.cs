using System.Text;

namespace Espalier;

/// <summary>A folder for one test's files, which goes when the test ends.</summary>
internal sealed class ScratchFolder : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("espalier-test-");

    public string PathOf(string name) => Path.Combine(folder.FullName, name);

    /// <summary>Writes or replaces a file in one step, and gives its path.</summary>
    public string Write(string name, string text) => Write(name, Encoding.UTF8.GetBytes(text));

    public string Write(string name, byte[] bytes)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(PathOf(name))!);
        File.WriteAllBytes(PathOf("draft"), bytes);
        File.Move(PathOf("draft"), PathOf(name), overwrite: true);
        return PathOf(name);
    }

    public string Read(string name) => File.ReadAllText(PathOf(name));

    public void Dispose() => folder.Delete(recursive: true);
}
