using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>
/// A CSV file that many threads write, in numbered parts. Each part goes to a file of its own, and is appended once
/// those before it have been. So the bytes do not depend on the threads, and no part is held in memory.
/// </summary>
internal sealed class OrderedFile : IDisposable
{
    private readonly string path;
    private readonly FileStream whole;
    private readonly Dictionary<int, StreamWriter> finished = [];
    private int next;

    public OrderedFile(string path, IEnumerable<string> headings)
    {
        (this.path, whole) = (path, File.Create(path));
        var header = Begin(-1);
        header.WriteLine(Cells.Join(headings));
        Append(header);
    }

    public StreamWriter Begin(int part) =>
        new(File.Create($"{path}.{part}.part", 1 << 16, FileOptions.DeleteOnClose)) { NewLine = "\n" };

    public void Finish(int part, StreamWriter written)
    {
        lock (finished)
        {
            finished[part] = written;
            for (; finished.Remove(next, out var due); next++)
            {
                Append(due);
            }
        }
    }

    public void Dispose()
    {
        finished.Values.ToList().ForEach(part => part.Dispose());
        whole.Dispose();
    }

    private void Append(StreamWriter part)
    {
        using (part)
        {
            part.Flush();
            part.BaseStream.Position = 0;
            part.BaseStream.CopyTo(whole);
        }
    }
}
