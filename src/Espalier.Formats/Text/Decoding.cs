using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using UtfUnknown;

namespace Espalier.Formats;

/// <summary>Turns bytes into text. What a file says of itself is believed; a guess is always reported.</summary>
internal static partial class Decoding
{
    static Decoding() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    public static string Decode(string path, byte[] bytes, string? named, Findings findings)
    {
        if (Container(bytes) is { } advice)
        {
            throw new InputException(path, 0, advice);
        }

        var name = Marked(bytes) ?? named ?? (Utf8.IsValid(bytes) ? "utf-8" : Declared(bytes));
        if (name is null)
        {
            return DecodeByGuess(path, bytes, findings);
        }

        var encoding = Strict(name)
            ?? throw new InputException(path, 0, $"unknown encoding {name.Quoted()}; try windows-1252, gbk or utf-8");
        try
        {
            return encoding.GetString(bytes);
        }
        catch (DecoderFallbackException failure)
        {
            var line = bytes.AsSpan(0, Math.Clamp(failure.Index, 0, bytes.Length)).Count((byte)'\n') + 1;
            throw new InputException(path, line, $"this is not valid {name}; save the file again as UTF-8");
        }
    }

    private static string? Container(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] =>
            "this is a workbook or an archive, not text; save it as CSV, or unpack it",
        [0x1F, 0x8B, ..] => "this file is compressed; unpack it with gunzip",
        _ => null,
    };

    /// <summary>Goes by the byte-order mark, or by the zero bytes that ASCII has in UTF-16.</summary>
    private static string? Marked(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xEF, 0xBB, 0xBF, ..] => "utf-8",
        [0xFF, 0xFE, 0, 0, ..] => "utf-32",
        [0, 0, 0xFE, 0xFF, ..] => "utf-32BE",
        [0xFF, 0xFE, ..] or [not 0, 0, not 0, 0, ..] => "utf-16",
        [0xFE, 0xFF, ..] or [0, not 0, 0, not 0, ..] => "utf-16BE",
        _ => null,
    };

    private static string? Declared(byte[] bytes) =>
        XmlDeclaration().Match(Encoding.Latin1.GetString(bytes, 0, Math.Min(bytes.Length, 200)))
            is { Success: true } xml
        && !xml.Groups[1].Value.StartsWith("utf", StringComparison.OrdinalIgnoreCase)
            ? xml.Groups[1].Value
            : null;

    private static string DecodeByGuess(string path, byte[] bytes, Findings findings)
    {
        if (bytes.Contains((byte)0))
        {
            throw new InputException(path, 0, "this is not a text file");
        }

        var lines = Encoding.Latin1.GetString(bytes).Split('\n').Select(Encoding.Latin1.GetBytes).ToList();
        var legacy = lines.Where(line => !Utf8.IsValid(line)).ToList();
        var encoding = Guess([.. legacy.Take(1000).SelectMany(line => line.Append((byte)'\n'))]);

        // A UTF-8 file that a second editor has added to keeps its UTF-8 lines. Where such lines are the few, they
        // are valid only by chance.
        var mixed = lines.Count(line => !Ascii.IsValid(line)) >= 2 * legacy.Count;
        var sample = NonAsciiWord().Match(encoding.GetString(legacy[0])).Value;
        findings.Warn(path, lines.IndexOf(legacy[0]) + 1,
            $"not UTF-8, so read as {encoding.WebName}, which gives {sample.Quoted()}; "
            + "if that is wrong, name the encoding or save the file as UTF-8");
        return string.Join('\n', lines.Select(line =>
            (mixed && Utf8.IsValid(line) ? Encoding.UTF8 : encoding).GetString(line)));
    }

    private static Encoding Guess(byte[] bytes)
    {
        // Accents stand alone among ASCII letters. Other scripts come in runs, which statistics tell apart only
        // when there is enough text; for less, the commonest in IPTV lists is tried first.
        var high = bytes.Count(value => value >= 0x80);
        var followed = bytes.Zip(bytes.Skip(1)).Count(pair => pair.First >= 0x80 && pair.Second >= 0x80);
        if (followed * 3 <= high)
        {
            return Encoding.GetEncoding(1252);
        }

        var detected = CharsetDetector.DetectFromBytes(bytes).Detected;
        string?[] names =
            [detected?.Confidence > 0.9 ? detected.EncodingName : null, "gb18030", detected?.EncodingName];
        return Encoding.GetEncoding(
            names.FirstOrDefault(name => name is not null && Fits(name, bytes)) ?? "windows-1252");
    }

    private static bool Fits(string name, byte[] bytes)
    {
        try
        {
            return Strict(name)?.GetCharCount(bytes) > 0;
        }
        catch (DecoderFallbackException)
        {
            return false;
        }
    }

    private static Encoding? Strict(string name)
    {
        try
        {
            return Encoding.GetEncoding(
                WindowsCodePage().Replace(name, "windows-$1"),
                EncoderFallback.ExceptionFallback,
                DecoderFallback.ExceptionFallback);
        }
        catch (Exception failure) when (failure is ArgumentException or NotSupportedException)
        {
            return null;
        }
    }

    [GeneratedRegex("""^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")]
    private static partial Regex XmlDeclaration();

    [GeneratedRegex(@"\w{0,20}[^\x00-\x7f]\w{0,20}")]
    private static partial Regex NonAsciiWord();

    [GeneratedRegex(@"^(?:cp|windows)?-?(125\d)$", RegexOptions.IgnoreCase)]
    private static partial Regex WindowsCodePage();
}
