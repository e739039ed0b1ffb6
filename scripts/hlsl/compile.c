// compile.exe dxc|fxc LIBRARY: compiles the kernels that standard input names, with the arguments that wgpu gives.
//
// Each line is a kernel's name and then its file. The answer to each is the compiler's messages, and a line that is
// "#ok" or "#failed". MinGW has no header for DXC, so the few methods that are called are declared here.

#define COBJMACROS
#include <d3dcompiler.h>
#include <stdio.h>
#include <windows.h>

typedef struct {
    const void *text;
    SIZE_T size;
    UINT encoding;
} DxcBuffer;

typedef struct DxcResult {
    struct {
        void *query_interface, *add_ref;
        ULONG(WINAPI *release)(struct DxcResult *);
        HRESULT(WINAPI *status)(struct DxcResult *, HRESULT *);
        void *result;
        HRESULT(WINAPI *errors)(struct DxcResult *, ID3DBlob **);
    } *methods;
} DxcResult;

typedef struct DxcCompiler {
    struct {
        void *query_interface, *add_ref, *release;
        HRESULT(WINAPI *compile)(struct DxcCompiler *, const DxcBuffer *, LPCWSTR *, UINT32, void *, REFIID, DxcResult **);
    } *methods;
} DxcCompiler;

static const GUID DXC_COMPILER = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const GUID DXC_COMPILER_3 = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const GUID DXC_RESULT = {0x58346cda, 0xdde7, 0x4497, {0x94, 0x61, 0x6f, 0x87, 0xaf, 0x5e, 0x06, 0x59}};

// Prints a compiler's messages, and tells whether there were any.
static BOOL report(ID3DBlob *messages) {
    int size = messages ? strnlen(ID3D10Blob_GetBufferPointer(messages), ID3D10Blob_GetBufferSize(messages)) : 0;
    if (size > 0) printf("%.*s\n", size, (char *)ID3D10Blob_GetBufferPointer(messages));
    return size > 0;
}

// wgpu turns DXC's warnings off, and takes any message for an error.
static BOOL dxc(HMODULE library, const char *source, size_t size, const char *kernel) {
    HRESULT(WINAPI *create)(REFCLSID, REFIID, DxcCompiler **) = (void *)GetProcAddress(library, "DxcCreateInstance");
    static DxcCompiler *compiler;
    if (!compiler && (!create || FAILED(create(&DXC_COMPILER, &DXC_COMPILER_3, &compiler)))) return FALSE;

    wchar_t name[256];
    mbstowcs(name, kernel, ARRAYSIZE(name));
    LPCWSTR arguments[] = {L"-E", name, L"-T", L"cs_6_0", L"-HV", L"2018", L"-no-warnings", L"-Ges"};
    DxcBuffer buffer = {source, size, CP_UTF8};
    DxcResult *result;
    if (FAILED(compiler->methods->compile(compiler, &buffer, arguments, ARRAYSIZE(arguments), NULL, &DXC_RESULT, &result)))
        return FALSE;
    HRESULT status = E_FAIL;
    ID3DBlob *messages = NULL;
    result->methods->status(result, &status);
    result->methods->errors(result, &messages);
    BOOL passed = !report(messages) && SUCCEEDED(status);
    result->methods->release(result);
    return passed;
}

static BOOL fxc(HMODULE library, const char *source, size_t size, const char *kernel) {
    pD3DCompile compile = (void *)GetProcAddress(library, "D3DCompile");
    ID3DBlob *code = NULL, *messages = NULL;
    UINT flags = D3DCOMPILE_ENABLE_STRICTNESS;
    if (compile && SUCCEEDED(compile(source, size, "subflux", NULL, NULL, kernel, "cs_5_1", flags, 0, &code, &messages)))
        return TRUE;
    report(messages);
    return FALSE;
}

int main(int count, char **arguments) {
    HMODULE library = count == 3 ? LoadLibraryA(arguments[2]) : NULL;
    if (!library) {
        printf("cannot load the compiler: error %lu\n", GetLastError());
        return 1;
    }
    static char kernel[256], path[4096], source[1 << 24];
    while (scanf("%255s %4095[^\r\n]", kernel, path) == 2) {
        FILE *file = fopen(path, "rb");
        size_t size = file ? fread(source, 1, sizeof source, file) : 0;
        BOOL passed = file && feof(file) && (strcmp(arguments[1], "fxc") ? dxc : fxc)(library, source, size, kernel);
        if (file) fclose(file);
        puts(passed ? "#ok" : "#failed");
        fflush(stdout);
    }
    return 0;
}
