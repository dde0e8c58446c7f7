namespace Espalier.Formats;

/// <summary>
/// A user's file as clean text: decoded, with "\n" for every line end and plain spaces for unbreakable ones.
/// Every reader starts from one of these.
/// </summary>
public sealed class TextFile
{
    public TextFile(string path, string text, DiagnosticBag diagnostics)
    {
        Path = path;
        Diagnostics = diagnostics;
        Text = text.Replace("\r\r\n", "\n").Replace("\r\n", "\n").Replace('\r', '\n')
            .Replace('\u00a0', ' ').Replace('\u202f', ' ')
            .Replace("\ufeff", "").Replace("\u200b", "")
            .TrimEnd('\0', '\u001a');

        // A crash can leave zeros where the text was, and a line end after them.
        Text = Text.AsSpan().ContainsAnyExcept("\0\n\t ") ? Text : "";
        if (Text.Contains('\0'))
        {
            throw Failure(0, "this is not a text file; if it is UTF-16 with no byte-order mark, name its encoding");
        }
    }

    /// <summary>The path as the user gave it.</summary>
    public string Path { get; }

    /// <summary>The end of the name in lower case, such as <c>.gml</c>.</summary>
    public string Extension => System.IO.Path.GetExtension(Path).ToLowerInvariant();

    public string Text { get; }

    public DiagnosticBag Diagnostics { get; }

    /// <summary>The lines that are not blank, trimmed, and numbered from 1.</summary>
    public IEnumerable<(int Number, string Text)> Lines
    {
        get
        {
            using var reader = new StringReader(Text);
            for (var number = 1; reader.ReadLine() is { } line; number++)
            {
                if (!string.IsNullOrWhiteSpace(line))
                {
                    yield return (number, line.Trim());
                }
            }
        }
    }

    /// <summary>Reads a file. <paramref name="encoding"/> names the code page of one that is not Unicode.</summary>
    public static TextFile Read(string path, DiagnosticBag diagnostics, string? encoding = null)
    {
        if (string.IsNullOrWhiteSpace(path) || path.Contains('\0'))
        {
            throw new InputException(path.Quoted(), 0, "this is not the name of a file");
        }

        diagnostics.Opened(path);
        var bytes = ReadBytes(path);
        return OtherFormats.AdviceOnArchive(bytes) is { } advice
            ? throw new InputException(path, 0, advice)
            : new TextFile(path, Decoding.Decode(path, bytes, encoding, diagnostics), diagnostics);
    }

    /// <summary>Resolves a path that this file names, which is relative to the file's own folder.</summary>
    public string Beside(string path) => System.IO.Path.Combine(System.IO.Path.GetDirectoryName(Path) ?? "", path);

    public void Error(int line, string message) => Diagnostics.Error(Path, line, message);

    public void Warn(int line, string message) => Diagnostics.Warn(Path, line, message);

    /// <summary>An error after which nothing more of the file can be understood.</summary>
    public InputException Failure(int line, string message) => new(Path, line, message);

    /// <summary>The failure of a file that is nested too deeply.</summary>
    public InputException TooDeep(int line) =>
        Failure(line, $"the nesting is over the limit of {InputLimits.Nesting} levels");

    /// <summary>
    /// Runs the reading of one entry, and notes a <see cref="FormatException"/> as an error on its line.
    /// </summary>
    public void Try(int line, Action read)
    {
        try
        {
            read();
        }
        catch (FormatException failure)
        {
            Error(line, failure.Message);
        }
    }

    private static byte[] ReadBytes(string path)
    {
        try
        {
            // A pipe or a device has no length to ask for, so the limit is applied while reading.
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            using var content = new MemoryStream();
            var buffer = new byte[64 * 1024];
            while (file.Read(buffer) is > 0 and var count)
            {
                content.Write(buffer, 0, count);
                if (content.Length > InputLimits.Megabytes << 20)
                {
                    throw new InputException(path, 0, $"the file is over the limit of {InputLimits.Megabytes} MB");
                }
            }

            return content.ToArray();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException(path, 0, failure switch
            {
                FileNotFoundException or DirectoryNotFoundException => "there is no such file",
                _ when Directory.Exists(path) => "this is a folder, not a file",
                UnauthorizedAccessException => "there is no permission to read this file",
                _ => failure.Message,
            });
        }
    }
}
