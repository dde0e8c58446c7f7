using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using UtfUnknown;

namespace Espalier.Formats;

/// <summary>Turns bytes into text, and reports a code page that had to be guessed.</summary>
internal static partial class Decoding
{
    private const string Remedy = "name its encoding, or save the file as UTF-8";

    static Decoding() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    public static string Decode(string path, byte[] bytes, string? named, DiagnosticBag diagnostics)
    {
        // The detector is for what is not UTF-8: it takes a file whose one accent is in "Zürich" for code page 852.
        var name = named ?? (Utf8.IsValid(bytes) ? "utf-8" : null);
        var detected = name is null ? CharsetDetector.DetectFromBytes(bytes).Detected : null;
        var page = name is null
            ? detected?.Encoding?.CodePage ?? throw new InputException(path, 0, $"this is not Unicode; {Remedy}")
            : CodePage(name)
                ?? throw new InputException(path, 0, $"unknown encoding {name.Quoted()}; try cp1252, gbk or utf-8");
        var encoding = Encoding.GetEncoding(page, EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback);
        try
        {
            using var reader = new StreamReader(new MemoryStream(bytes), encoding, true, bytes.Length + 1);
            var text = reader.ReadToEnd();
            if (detected is { HasBOM: false } && !text.Contains('\0') && NonAsciiWord().Match(text) is var word)
            {
                diagnostics.Warn(path, text.AsSpan(0, word.Index).Count('\n') + 1,
                    $"not UTF-8, so read as {encoding.WebName}, which gives {word.Value.Quoted()}; "
                    + $"if that is wrong, {Remedy}");
            }

            return text;
        }
        catch (DecoderFallbackException failure)
        {
            var index = failure.Index + (bytes.AsSpan().StartsWith(encoding.Preamble) ? encoding.Preamble.Length : 0);
            var line = bytes.AsSpan(0, Math.Clamp(index, 0, bytes.Length)).Count((byte)'\n') + 1;
            throw new InputException(path, line, $"this is not valid {encoding.WebName}; {Remedy}");
        }
    }

    /// <summary>.NET knows most code pages by their number, and not by a name such as cp1250.</summary>
    private static int? CodePage(string name)
    {
        try
        {
            return (NumberedCodePage().Match(name) is { Success: true } numbered
                ? Encoding.GetEncoding(int.Parse(numbered.Groups[1].Value))
                : Encoding.GetEncoding(name)).CodePage;
        }
        catch (Exception failure) when (failure is ArgumentException or NotSupportedException)
        {
            return null;
        }
    }

    [GeneratedRegex(@"\w{0,20}[^\x00-\x7f]\w{0,20}")]
    private static partial Regex NonAsciiWord();

    [GeneratedRegex(@"^(?:cp|ms|windows)?-?([1-9][0-9]{2,4})$", RegexOptions.IgnoreCase)]
    private static partial Regex NumberedCodePage();
}
